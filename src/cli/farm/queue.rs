//! Talking to Slurm: the user's options, submitting, and what is in the queue.

use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::base::{Error, Result, bail};
use crate::io::files;

/// Slurm's own default.
const USUAL_ARRAY_SIZE: u64 = 1001;
/// A job that is completing may have ended or have been requeued. So long is waited to see which.
const LONGEST_WAIT: Duration = Duration::from_secs(15);
const ENDED: [&str; 9] = ["BF", "CA", "CD", "DL", "F", "NF", "OOM", "PR", "TO"];
/// It starts each record, since a path may hold line breaks.
const MARK: &str = "<halflight>";
/// Each names clusters to sbatch as `--clusters` does, and the first that is set counts.
const CLUSTER_VARIABLES: [&str; 2] = ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"];
/// The file in a job's folder that names the cluster which took it. It is empty for the local one.
const CLUSTER_RECORD: &str = "cluster";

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
    cluster: Option<String>,
}

fn call(program: &str, arguments: &[String]) -> Result<String> {
    let absent = |error| {
        Error::new(format!("cannot run {program}: {error}"))
            .help("run this where Slurm takes jobs, or use --print or --openjd")
    };
    let mut command = Command::new(program);
    // The clusters are always given as an option, so that every program is asked about the same ones.
    for variable in CLUSTER_VARIABLES {
        command.env_remove(variable);
    }
    // These would make the merge an array, and hide jobs or cancel none.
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
        let clusters = CLUSTER_VARIABLES.iter().flat_map(std::env::var).find(|clusters| !clusters.is_empty());
        let mut queue = Self { options: Vec::new(), throttle, clusters };
        let mut words = given.iter();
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
        self.clusters.as_deref().map(cluster_option)
    }

    /// Takes it that a job has gone to one of several clusters, for which `placeholder` then stands.
    pub fn assume_one_cluster(&mut self, placeholder: &str) {
        if self.clusters.as_ref().is_some_and(|clusters| clusters == "all" || clusters.contains(',')) {
            self.clusters = Some(placeholder.to_owned());
        }
    }

    /// How many tasks one array may have, whichever of the clusters takes it.
    pub fn array_size(&self) -> u64 {
        // scontrol takes only one cluster at a time.
        let sizes = self.cluster_names().into_iter().map(|cluster| array_size_on(Some(&cluster)));
        sizes.min().unwrap_or_else(|| array_size_on(None))
    }

    fn cluster_names(&self) -> Vec<String> {
        match self.clusters.as_deref() {
            None => Vec::new(),
            Some("all") => {
                let listing = ask(Some("all"), "squeue", &["--me", "--format=%F"]).unwrap_or_default();
                listing.lines().filter_map(cluster_heading).map(str::to_owned).collect()
            }
            Some(names) => names.split(',').map(str::to_owned).collect(),
        }
    }

    /// Returns the job's number. Its cluster is noted in the `folder`, where a later run looks it up.
    pub fn submit(&mut self, arguments: &[String], folder: &str) -> Result<String> {
        let answer = call("sbatch", arguments)?;
        let line = answer.lines().map(str::trim).rfind(|line| line.starts_with(|c: char| c.is_ascii_digit()));
        let mut number = line.ok_or_else(|| Error::new("sbatch gave no job number"))?;
        if let Some((before, cluster)) = number.split_once(';') {
            number = before;
            self.clusters = Some(cluster.to_owned());
        }
        let cluster = self.clusters.as_deref().unwrap_or_default();
        files::write_atomically(&Path::new(folder).join(CLUSTER_RECORD), |out| out.write_all(cluster.as_bytes()))?;
        Ok(number.to_owned())
    }

    pub fn cancel(&self, number: &str) -> Result<()> {
        ask(self.clusters.as_deref(), "scancel", &[number]).map(drop)
    }

    /// The user's jobs whose scripts lie in a folder, on the clusters that are named now or else on the one that took
    /// the last of them. Further jobs go where those are.
    pub fn jobs_in(&mut self, folder: &str) -> Result<Vec<Queued>> {
        let mut places = vec![self.clusters.clone()];
        if let Ok(record) = std::fs::read_to_string(Path::new(folder).join(CLUSTER_RECORD)) {
            places.push((!record.is_empty()).then_some(record));
        }
        places.dedup();
        for clusters in places {
            let jobs = settled_jobs(clusters.as_deref(), folder)?;
            if let Some(job) = jobs.first() {
                self.clusters = job.cluster.clone().or(clusters);
                return Ok(jobs);
            }
        }
        Ok(Vec::new())
    }
}

fn cluster_option(clusters: &str) -> String {
    format!("--clusters={clusters}")
}

fn cluster_heading(line: &str) -> Option<&str> {
    line.strip_prefix("CLUSTER: ").map(str::trim)
}

/// Without `clusters`, the local one is asked.
fn ask(clusters: Option<&str>, program: &str, arguments: &[&str]) -> Result<String> {
    let arguments = arguments.iter().map(|&argument| argument.to_owned());
    call(program, &clusters.map(cluster_option).into_iter().chain(arguments).collect::<Vec<_>>())
}

fn array_size_on(cluster: Option<&str>) -> u64 {
    let config = ask(cluster, "scontrol", &["show", "config"]).unwrap_or_default();
    let setting = |name: &str| {
        let rest = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u64>().ok()
    };
    setting("MaxArraySize").unwrap_or(USUAL_ARRAY_SIZE).min(setting("max_array_tasks").unwrap_or(u64::MAX)).max(1)
}

/// Waits a while for jobs that are completing.
fn settled_jobs(clusters: Option<&str>, folder: &str) -> Result<Vec<Queued>> {
    let start = Instant::now();
    loop {
        let jobs = list_jobs(clusters, folder)?;
        if jobs.iter().all(|job| job.state != "CG") || start.elapsed() > LONGEST_WAIT {
            return Ok(jobs);
        }
        std::thread::sleep(Duration::from_millis(500));
    }
}

/// Jobs are known by their scripts' folder, as the user may set name and comment.
fn list_jobs(clusters: Option<&str>, folder: &str) -> Result<Vec<Queued>> {
    let format = format!("--format={MARK}%F %K %t %o{MARK}");
    // The headings stay, since they name the clusters.
    let listing = ask(clusters, "squeue", &["--me", "--all", "--array", "--states=all", &format])?;
    let mut jobs = Vec::new();
    let mut cluster = None;
    for [before, record] in listing.split(MARK).collect::<Vec<_>>().as_chunks().0 {
        cluster = before.lines().rev().find_map(cluster_heading).or(cluster);
        let [number, index, state, path] = record.splitn(4, ' ').collect::<Vec<_>>()[..] else { continue };
        if let Some(script) = path.strip_prefix(folder).and_then(|rest| rest.strip_prefix('/'))
            && !ENDED.contains(&state)
        {
            jobs.push(Queued {
                number: number.into(),
                index: index.parse().ok(),
                script: script.into(),
                state: state.into(),
                cluster: cluster.map(str::to_owned),
            });
        }
    }
    Ok(jobs)
}
