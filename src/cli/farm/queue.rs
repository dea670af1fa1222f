//! Talking to Slurm: reading the user's options for sbatch, submitting jobs, and listing the queue.

use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::base::{Error, Result, bail};
use crate::io::files;

/// Slurm's default for `MaxArraySize`.
const DEFAULT_ARRAY_SIZE: u64 = 1001;
/// The state of a job that is completing. It may have ended, or it may be about to be requeued.
const COMPLETING: &str = "CG";
/// The longest time to wait for completing jobs to end or to be requeued.
const LONGEST_WAIT: Duration = Duration::from_secs(15);
/// The states of jobs that have ended.
const ENDED: [&str; 9] = ["BF", "CA", "CD", "DL", "F", "NF", "OOM", "PR", "TO"];
/// The text before and after each record of squeue. Lines cannot separate records, since a path may hold line breaks.
const RECORD_MARK: &str = "<halflight>";
/// The environment variables that name clusters to sbatch as `--clusters` does. The first that is set counts.
const CLUSTER_VARIABLES: [&str; 2] = ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"];
/// The file in a farm's folder that names the cluster which took its last job. It is empty for the local cluster.
const CLUSTER_FILE: &str = "cluster";

/// Slurm's queue, and the user's wishes for the jobs that go into it.
pub struct Queue {
    /// The user's options for sbatch, without those that became the fields below.
    pub options: Vec<String>,
    /// The largest number of tasks that may run at once.
    pub throttle: Option<u32>,
    /// The clusters that the user named. Once a job is on one of them it is that cluster alone, because a job can wait
    /// only for jobs on its own cluster.
    clusters: Option<String>,
}

/// A job, or a task of an array, that has not ended.
pub struct Queued {
    /// The number of the job, or of the whole array.
    pub number: String,
    /// The task's index within its array.
    pub index: Option<u64>,
    /// The file name of the job's script.
    pub script: String,
    state: String,
    cluster: Option<String>,
}

/// One word of the user's options for sbatch, such as `--array=0-9%2`, `-Mfar` or `--quiet`.
struct SbatchOption<'a> {
    name: &'a str,
    /// The value, if it is part of the same word.
    attached_value: Option<&'a str>,
}

impl<'a> SbatchOption<'a> {
    fn parse(word: &'a str) -> Self {
        let name_and_value = if word.starts_with("--") {
            word.split_once('=')
        } else if word.len() > 2 {
            word.split_at_checked(2)
        } else {
            None
        };
        match name_and_value {
            Some((name, value)) => Self { name, attached_value: Some(value) },
            None => Self { name: word, attached_value: None },
        }
    }

    /// Whether this is the option with these names. Like sbatch, it accepts any `abbreviation` or more of the long one.
    fn is(&self, short_name: &str, abbreviation: &str, long_name: &str) -> bool {
        self.name == short_name || (self.name.starts_with(abbreviation) && long_name.starts_with(self.name))
    }
}

impl Queue {
    /// Reads the user's options for sbatch. A `throttle` from halflight's own flag wins over one among them.
    pub fn new(sbatch_options: &[String], throttle: Option<u32>) -> Result<Self> {
        let clusters = CLUSTER_VARIABLES.iter().flat_map(std::env::var).find(|clusters| !clusters.is_empty());
        let mut queue = Self { options: Vec::new(), throttle, clusters };

        let mut words = sbatch_options.iter();
        while let Some(word) = words.next() {
            let option = SbatchOption::parse(word);
            let mut take_value = || option.attached_value.or_else(|| words.next().map(String::as_str)).unwrap_or("");
            if option.is("-M", "--cluster", "--clusters") {
                queue.clusters = Some(take_value().to_owned());
            } else if option.is("-a", "--ar", "--array") {
                queue.throttle = throttle.or(Some(throttle_of_array(take_value())?));
            } else if option.is("-Q", "--qu", "--quiet") && option.attached_value.is_none() {
                // It is dropped, because a quiet sbatch would not tell the job's number.
            } else {
                queue.options.push(word.clone());
            }
        }
        Ok(queue)
    }

    /// The option that sends a job to the chosen clusters, if any are chosen.
    pub fn cluster_option(&self) -> Option<String> {
        self.clusters.as_deref().map(cluster_option)
    }

    /// Pretends that a job has gone to one of several clusters, for whose name `placeholder` stands from now on.
    pub fn assume_one_cluster(&mut self, placeholder: &str) {
        if self.clusters.as_ref().is_some_and(|clusters| clusters == "all" || clusters.contains(',')) {
            self.clusters = Some(placeholder.to_owned());
        }
    }

    /// The largest number of tasks that one array may have, whichever of the clusters takes it.
    pub fn array_size(&self) -> u64 {
        // scontrol takes only one cluster at a time.
        let sizes = self.cluster_names().into_iter().map(|cluster| array_size_on(Some(&cluster)));
        sizes.min().unwrap_or_else(|| array_size_on(None))
    }

    fn cluster_names(&self) -> Vec<String> {
        match self.clusters.as_deref() {
            None => Vec::new(),
            Some("all") => {
                let listing = run_on(Some("all"), "squeue", &["--me", "--format=%F"]).unwrap_or_default();
                listing.lines().filter_map(cluster_of_heading).map(str::to_owned).collect()
            }
            Some(names) => names.split(',').map(str::to_owned).collect(),
        }
    }

    /// Submits a job and returns its number. Its cluster is noted in the `folder`, where a later run looks it up.
    pub fn submit(&mut self, arguments: &[String], folder: &str) -> Result<String> {
        // The answer ends in a line of the form `number` or `number;cluster`.
        let answer = run("sbatch", arguments)?;
        let starts_with_digit = |line: &&str| line.starts_with(|character: char| character.is_ascii_digit());
        let Some(line) = answer.lines().map(str::trim).rfind(starts_with_digit) else {
            bail!("sbatch gave no job number");
        };
        let number = match line.split_once(';') {
            Some((number, cluster)) => {
                self.clusters = Some(cluster.to_owned());
                number
            }
            None => line,
        };

        let cluster = self.clusters.as_deref().unwrap_or_default();
        files::write_atomically(&Path::new(folder).join(CLUSTER_FILE), |out| out.write_all(cluster.as_bytes()))?;
        Ok(number.to_owned())
    }

    /// Cancels the job with this number.
    pub fn cancel(&self, number: &str) -> Result<()> {
        run_on(self.clusters.as_deref(), "scancel", &[number])?;
        Ok(())
    }

    /// Lists the user's jobs whose scripts lie in a folder. They are looked for on the clusters that are named now, and
    /// then on the cluster that took the last of them. Further jobs go to the cluster on which they are found.
    pub fn jobs_in(&mut self, folder: &str) -> Result<Vec<Queued>> {
        let mut places = vec![self.clusters.clone()];
        if let Ok(last_cluster) = std::fs::read_to_string(Path::new(folder).join(CLUSTER_FILE)) {
            places.push(if last_cluster.is_empty() { None } else { Some(last_cluster) });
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

/// The N of `--array=...%N`, which is the only part of that option that the user may choose.
fn throttle_of_array(array: &str) -> Result<u32> {
    if let Some((_indices, limit)) = array.rsplit_once('%')
        && let Ok(limit) = limit.parse()
    {
        return Ok(limit);
    }
    bail!("the array's tasks are chosen by --shards and --frames; --throttle limits how many run at once")
}

/// Whether an environment variable must be hidden from Slurm's programs.
fn is_hidden_variable(name: &str) -> bool {
    // The clusters are always given as an option, so that every program is asked about the same ones.
    CLUSTER_VARIABLES.contains(&name)
        // This would make the merge an array.
        || name == "SBATCH_ARRAY_INX"
        // These could hide jobs from the listing, or keep them from being cancelled.
        || name.starts_with("SQUEUE_")
        || name.starts_with("SCANCEL_")
}

/// Runs one of Slurm's programs, and returns its standard output.
fn run(program: &str, arguments: &[String]) -> Result<String> {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if name.to_str().is_some_and(is_hidden_variable) {
            command.env_remove(name);
        }
    }
    let output = command.args(arguments).output().map_err(|error| {
        Error::new(format!("cannot run {program}: {error}"))
            .help("run this command on a machine that can submit Slurm jobs, or use --print or --openjd")
    })?;
    if !output.status.success() {
        bail!("{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Runs one of Slurm's programs for some clusters, or for the local cluster if there are none.
fn run_on(clusters: Option<&str>, program: &str, arguments: &[&str]) -> Result<String> {
    let mut words = Vec::from_iter(clusters.map(cluster_option));
    words.extend(arguments.iter().map(|&argument| argument.to_owned()));
    run(program, &words)
}

fn cluster_option(clusters: &str) -> String {
    format!("--clusters={clusters}")
}

/// The cluster that a line of squeue's output names, if the line is a heading.
fn cluster_of_heading(line: &str) -> Option<&str> {
    line.strip_prefix("CLUSTER: ").map(str::trim)
}

/// The largest number of tasks that an array may have on one cluster.
fn array_size_on(cluster: Option<&str>) -> u64 {
    let config = run_on(cluster, "scontrol", &["show", "config"]).unwrap_or_default();
    let setting = |name: &str| {
        let (_, after_name) = config.split_once(name)?;
        let value = after_name.trim_start_matches([' ', '=']);
        let digits = value.split(|character: char| !character.is_ascii_digit()).next()?;
        digits.parse::<u64>().ok()
    };
    let index_limit = setting("MaxArraySize").unwrap_or(DEFAULT_ARRAY_SIZE);
    let task_limit = setting("max_array_tasks").unwrap_or(u64::MAX);
    index_limit.min(task_limit).max(1)
}

/// Lists the jobs of a folder, after waiting a while for those that are completing.
fn settled_jobs(clusters: Option<&str>, folder: &str) -> Result<Vec<Queued>> {
    let start = Instant::now();
    loop {
        let jobs = list_jobs(clusters, folder)?;
        if jobs.iter().all(|job| job.state != COMPLETING) || start.elapsed() > LONGEST_WAIT {
            return Ok(jobs);
        }
        std::thread::sleep(Duration::from_millis(500));
    }
}

/// Lists the jobs whose scripts lie in a folder. Names and comments cannot identify them, since the user may set those.
fn list_jobs(clusters: Option<&str>, folder: &str) -> Result<Vec<Queued>> {
    let format = format!("--format={RECORD_MARK}%F %K %t %o{RECORD_MARK}");
    // The headings are not turned off, since they name the clusters.
    let listing = run_on(clusters, "squeue", &["--me", "--all", "--array", "--states=all", &format])?;
    let pieces: Vec<&str> = listing.split(RECORD_MARK).collect();
    let script_prefix = format!("{folder}/");

    let mut jobs = Vec::new();
    let mut cluster = None;
    for [text_before, record] in pieces.as_chunks().0 {
        cluster = text_before.lines().rev().find_map(cluster_of_heading).or(cluster);
        let [number, index, state, path] = record.splitn(4, ' ').collect::<Vec<_>>()[..] else { continue };
        if let Some(script) = path.strip_prefix(&script_prefix)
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
