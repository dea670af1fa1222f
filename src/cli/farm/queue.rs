//! Talking to Slurm: the user's options, submitting, and what is in the queue.

use std::process::Command;
use std::time::{Duration, Instant};

use crate::base::{Error, Result, bail};

/// Slurm's own default.
const USUAL_ARRAY_SIZE: u64 = 1001;
/// A job that is completing may have ended or have been requeued. So long is waited to see which.
const LONGEST_WAIT: Duration = Duration::from_secs(15);
const ENDED: [&str; 9] = ["BF", "CA", "CD", "DL", "F", "NF", "OOM", "PR", "TO"];
/// It starts each record, since a path may hold line breaks.
const MARK: &str = "<halflight>";

pub struct Queue {
    /// The user's for sbatch, without those that are taken up below.
    pub options: Vec<String>,
    /// How many tasks may run at once.
    pub throttle: Option<u32>,
    /// Those that the user named, or once a job is on one of them, that one. Jobs can wait only for their own cluster's.
    clusters: Option<String>,
}

/// A job, or a task of an array, that has not ended.
pub struct Queued {
    pub number: String,
    pub index: Option<u64>,
    pub script: String,
    state: String,
}

fn call(program: &str, arguments: &[String]) -> Result<String> {
    let absent = |error| {
        Error::new(format!("cannot run {program}: {error}"))
            .help("run this where Slurm takes jobs, or use --print or --openjd")
    };
    // These would make the merge an array, and hide jobs or cancel none.
    let mut command = Command::new(program);
    let is_meddling =
        |name: &str| name == "SBATCH_ARRAY_INX" || name.starts_with("SQUEUE_") || name.starts_with("SCANCEL_");
    std::env::vars_os()
        .filter(|own| own.0.to_str().is_some_and(is_meddling))
        .for_each(|own| _ = command.env_remove(own.0));
    let output = command.args(arguments).output().map_err(absent)?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(Error::new(format!("{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim()))),
    }
}

impl Queue {
    pub fn new(given: &[String], throttle: Option<u32>) -> Result<Self> {
        let (mut queue, mut words) = (Self { options: Vec::new(), throttle, clusters: None }, given.iter());
        while let Some(word) = words.next() {
            let (name, attached) = match word.strip_prefix("--") {
                Some(_) => word.split_once('=').map_or((&word[..], None), |(name, value)| (name, Some(value))),
                None => word
                    .split_at_checked(2)
                    .map_or((&word[..], None), |(name, rest)| (name, Some(rest).filter(|rest| !rest.is_empty()))),
            };
            let mut value = || attached.or_else(|| words.next().map(String::as_str)).unwrap_or_default().to_owned();
            // A long option may be cut short.
            let is = |short: &str, long: &str, least: usize| {
                name == short || (name.len() >= least && long.starts_with(name))
            };
            if is("-M", "--clusters", 9) {
                queue.clusters = Some(value());
            } else if is("-a", "--array", 4) {
                let Some(most) = value().rsplit_once('%').and_then(|own| own.1.parse().ok()) else {
                    bail!(
                        "the array's tasks are chosen by --shards and --frames; --throttle limits how many run at once"
                    );
                };
                queue.throttle = throttle.or(Some(most));
            } else if !(is("-Q", "--quiet", 4) && attached.is_none()) {
                // A quiet sbatch would not tell the job's number.
                queue.options.push(word.clone());
            }
        }
        Ok(queue)
    }

    pub fn cluster_option(&self) -> Option<String> {
        self.clusters.as_ref().map(|clusters| format!("--clusters={clusters}"))
    }

    fn ask(&self, program: &str, arguments: &[&str]) -> Result<String> {
        call(
            program,
            &self.cluster_option().into_iter().chain(arguments.iter().map(|&own| own.to_owned())).collect::<Vec<_>>(),
        )
    }

    /// How many tasks one array may have.
    pub fn array_size(&self) -> u64 {
        let config = self.ask("scontrol", &["show", "config"]).unwrap_or_default();
        let setting = |name: &str| {
            let rest = config.split_once(name)?.1.trim_start_matches([' ', '=']);
            rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u64>().ok()
        };
        setting("MaxArraySize").unwrap_or(USUAL_ARRAY_SIZE).min(setting("max_array_tasks").unwrap_or(u64::MAX)).max(1)
    }

    /// Returns the job's number.
    pub fn submit(&mut self, arguments: &[String]) -> Result<String> {
        let answer = call("sbatch", arguments)?;
        let line = answer.lines().map(str::trim).rfind(|line| line.starts_with(|c: char| c.is_ascii_digit()));
        let line = line.ok_or_else(|| Error::new("sbatch gave no job number"))?;
        let (number, cluster) = line.split_once(';').map_or((line, None), |(number, cluster)| (number, Some(cluster)));
        self.clusters = cluster.filter(|_| self.clusters.is_some()).map(str::to_owned).or(self.clusters.take());
        Ok(number.to_owned())
    }

    pub fn cancel(&self, number: &str) -> Result<()> {
        self.ask("scancel", &[number]).map(drop)
    }

    /// The user's jobs whose scripts lie in a folder. They are known by that, as the user may set name and comment.
    pub fn jobs_in(&mut self, folder: &str) -> Result<Vec<Queued>> {
        let (start, format) = (Instant::now(), format!("--format={MARK}%F %K %t %o{MARK}"));
        loop {
            let listing = self.ask("squeue", &["--me", "--all", "--noheader", "--array", "--states=all", &format])?;
            let (mut jobs, mut cluster) = (Vec::new(), None);
            for [before, record] in listing.split(MARK).collect::<Vec<_>>().as_chunks().0 {
                cluster = before.rsplit_once("CLUSTER: ").map(|own| own.1.trim().to_owned()).or(cluster);
                let [number, index, state, path] = record.splitn(4, ' ').collect::<Vec<_>>()[..] else { continue };
                if let Some(script) = path.strip_prefix(folder).and_then(|rest| rest.strip_prefix('/'))
                    && !ENDED.contains(&state)
                {
                    jobs.push(Queued {
                        number: number.into(),
                        index: index.parse().ok(),
                        script: script.into(),
                        state: state.into(),
                    });
                    self.clusters = cluster.clone().or(self.clusters.take());
                }
            }
            if jobs.iter().all(|job| job.state != "CG") || start.elapsed() > LONGEST_WAIT {
                return Ok(jobs);
            }
            std::thread::sleep(Duration::from_millis(500));
        }
    }
}
