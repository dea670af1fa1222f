//! A job array of shards, and a merge that waits for it.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use rustc_hash::FxHashSet;
use serde_json::json;

use super::plan::Plan;
use crate::base::units::counted;
use crate::base::{Error, Result};
use crate::cli::console::Console;
use crate::io::files;

/// A word that the shell takes as it is. No argument or path can hold the NUL that it would refuse.
fn quoted(word: &str) -> String {
    shlex::try_quote(&word.replace('\0', "")).unwrap_or_default().into_owned()
}

fn line(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    words.into_iter().map(|word| quoted(word.as_ref())).collect::<Vec<_>>().join(" ")
}

/// One of the two jobs.
struct Job {
    name: &'static str,
    script: String,
}

/// `exec` lets Slurm's SIGTERM reach the render, which then saves the checkpoint that `--resume` goes on from.
fn render_job(plan: &Plan) -> Job {
    let (before, after) = plan.around_index();
    let threads = plan.threads.map_or("\"${SLURM_CPUS_ON_NODE:-1}\"".to_owned(), |threads| threads.to_string());
    let changes: String =
        plan.changes.iter().map(|change| format!(" \\\n  {}", quoted(&format!("--set={change}")))).collect();
    let output = format!("{}\"$SLURM_ARRAY_TASK_ID\"{}", quoted(&format!("{}/{before}", plan.folder)), quoted(&after));
    let (folder, shards) = (quoted(&plan.folder), plan.shards);
    let command = line([&plan.program, "render", &plan.input]);
    let script = format!(
        r#"#!/bin/sh
#SBATCH --requeue
#SBATCH --open-mode=append
mkdir -p {folder}
exec {command}{changes} \
  --shard "$SLURM_ARRAY_TASK_ID/{shards}" --resume --threads {threads} \
  --output {output}
"#
    );
    Job { name: "render", script }
}

fn merge_job(plan: &Plan) -> Job {
    let outputs = plan.outputs.iter().flat_map(|output| ["--output", output]);
    Job {
        name: "merge",
        script: format!(
            "#!/bin/sh\nexec {}\n",
            line([&plan.program, "merge", &plan.folder].into_iter().chain(outputs))
        ),
    }
}

/// `0-3,7` for 0, 1, 2, 3 and 7.
fn ranges(indices: &[u32]) -> String {
    let range =
        |run: &[u32]| if run.len() == 1 { run[0].to_string() } else { format!("{}-{}", run[0], run[run.len() - 1]) };
    indices.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

impl Job {
    /// The same for every submission of this picture, which is how earlier ones are recognised in the queue.
    fn title(&self, plan: &Plan) -> String {
        format!("halflight-{}-{:012x}", self.name, xxhash_rust::xxh3::xxh3_64(plan.folder.as_bytes()) >> 16)
    }

    fn path(&self, plan: &Plan) -> String {
        format!("{}/{}.sh", plan.folder, self.name)
    }

    /// The user's options come after the defaults that they may replace, and before what holds the jobs together.
    fn arguments(&self, plan: &Plan, options: &[String], own: &[String]) -> Vec<String> {
        // In a log's name Slurm expands `%`, unless there is a backslash anywhere.
        let log = match plan.folder.contains('\\') {
            true => format!("{}/{}.log", plan.folder.replace('\\', "\\\\"), self.name),
            false => format!("{}/{}-%j.log", plan.folder.replace('%', "%%"), self.name),
        };
        let defaults = [
            "--parsable".to_owned(),
            format!("--output={log}"),
            format!("--comment={}", self.title(plan)),
            format!("--job-name=halflight-{}", self.name),
        ];
        [&defaults, options, own, &[self.path(plan)]].concat()
    }

    /// Returns the job's number.
    fn submit(&self, plan: &Plan, options: &[String], own: &[String]) -> Result<String> {
        files::write_atomically(Path::new(&self.path(plan)), |out| out.write_all(self.script.as_bytes()))?;
        let answer = call("sbatch", &self.arguments(plan, options, own))?;
        let number = answer.split(|c: char| !c.is_ascii_digit()).find(|word| !word.is_empty());
        number.map(str::to_owned).ok_or_else(|| Error::new("sbatch gave no job number"))
    }

    /// This job's earlier submissions that are waiting or running: the number of each, and its index in an array.
    fn underway(&self, plan: &Plan) -> Result<Vec<(String, Option<u32>)>> {
        if !Path::new(&self.path(plan)).exists() {
            return Ok(Vec::new());
        }
        let queue = call(
            "squeue",
            &["--me", "--noheader", "--array", "--states=PD,R,S,CF,RQ,RH", "--format=%F %K %k"].map(String::from),
        )?;
        let own = queue.lines().filter_map(|line| line.trim().strip_suffix(&self.title(plan))?.split_once(' '));
        Ok(own.map(|(number, index)| (number.to_owned(), index.trim().parse().ok())).collect())
    }
}

fn call(program: &str, arguments: &[String]) -> Result<String> {
    let absent = |error| {
        Error::new(format!("cannot run {program}: {error}"))
            .help("run this where Slurm takes jobs, or use --print or --openjd")
    };
    let output = Command::new(program).args(arguments).output().map_err(absent)?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(Error::new(format!("{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim()))),
    }
}

/// If a shard fails the merge leaves the queue, instead of waiting there for ever.
fn waiting_for(conditions: &[String]) -> Vec<String> {
    if conditions.is_empty() {
        Vec::new()
    } else {
        vec![format!("--dependency={}", conditions.join(",")), "--kill-on-invalid-dep=yes".to_owned()]
    }
}

pub fn print(plan: &Plan, missing: &[u32], options: &[String], console: &Console) -> Result<()> {
    let conditions = if missing.is_empty() { Vec::new() } else { vec!["afterok:ARRAY_JOB".to_owned()] };
    let jobs =
        [(render_job(plan), vec![format!("--array={}", ranges(missing))]), (merge_job(plan), waiting_for(&conditions))];
    let mut json = json!({ "folder": plan.folder, "missing": missing });
    let mut text = String::new();
    for (job, own) in &jobs[usize::from(missing.is_empty())..] {
        let arguments = job.arguments(plan, options, own);
        // A line break in a path must not end the comment.
        text += &format!("{}# sbatch {}\n\n", job.script, line(&arguments).replace('\n', "\n# "));
        json[job.name] = json!({ "script": job.script, "sbatch": arguments });
    }
    console.result(&json, &text)
}

pub fn submit(plan: &Plan, missing: &[u32], options: &[String], console: &Console) -> Result<()> {
    let (render, merge) = (render_job(plan), merge_job(plan));
    let underway = render.underway(plan)?;
    let queued: FxHashSet<u32> = underway.iter().filter_map(|&(_, index)| index).collect();
    let indices: Vec<u32> = missing.iter().copied().filter(|index| !queued.contains(index)).collect();
    // An earlier merge knows nothing of the shards that are about to be added.
    merge.underway(plan)?.into_iter().try_for_each(|(number, _)| call("scancel", &[number]).map(drop))?;

    let array = (!indices.is_empty())
        .then(|| render.submit(plan, options, &[format!("--array={}", ranges(&indices))]))
        .transpose()?;
    let earlier: std::collections::BTreeSet<String> =
        underway.iter().map(|(number, _)| format!("afterany:{number}")).collect();
    let conditions: Vec<String> = array.iter().map(|number| format!("afterok:{number}")).chain(earlier).collect();
    let merging = merge.submit(plan, options, &waiting_for(&conditions))?;

    let done = plan.shards as usize - missing.len();
    let total = counted(plan.shards as usize, "shard");
    let submitted =
        array.as_ref().map_or(String::new(), |number| format!(", {} submitted as job {number}", indices.len()));
    let text = format!(
        "of {total}, {done} done, {} under way{submitted}; job {merging} merges them\nlogs are in {}",
        missing.len() - indices.len(),
        plan.folder
    );
    let json = json!({
        "folder": plan.folder,
        "shards": plan.shards,
        "done": done,
        "submitted": indices,
        "array_job": array,
        "merge_job": merging,
    });
    console.done(&json, &text)
}
