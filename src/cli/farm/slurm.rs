//! Job arrays of shards or frames, and a merge that waits for them.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::plan::{Argument, Part, Plan};
use super::queue::Queue;
use crate::base::Result;
use crate::base::units::counted;
use crate::cli::console::Console;
use crate::io::files;

/// A word that the shell takes as it is. No argument or path can hold the NUL that it would refuse.
fn quoted(word: &str) -> String {
    shlex::try_quote(&word.replace('\0', "")).unwrap_or_default().into_owned()
}

fn command(plan: &Plan, arguments: &[Argument]) -> String {
    let spell = |part: &Part| match part {
        Part::Frame => "\"$frame\"".to_owned(),
        Part::Shard => "\"$shard\"".to_owned(),
        _ => quoted(plan.text_of(part)),
    };
    let words = arguments.iter().map(|argument| argument.iter().map(spell).collect::<String>());
    [quoted(&plan.program)].into_iter().chain(words).collect::<Vec<_>>().join(" \\\n  ")
}

struct Job {
    kind: &'static str,
    file: String,
    script: String,
    /// For sbatch, after the user's options.
    options: Vec<String>,
}

/// `0-3,7` for 0, 1, 2, 3 and 7.
fn ranges(indices: &[u64]) -> String {
    let range =
        |run: &[u64]| if run.len() == 1 { run[0].to_string() } else { format!("{}-{}", run[0], run[run.len() - 1]) };
    indices.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

impl Job {
    /// An array's indices are limited, so each counts from a first task, which its script's name tells.
    ///
    /// `exec` lets Slurm's SIGTERM reach the render, which then saves the checkpoint that `--resume` goes on from.
    fn arrays(plan: &Plan, tasks: &[u64], queue: &Queue) -> Vec<Self> {
        let size = queue.array_size();
        let shards = plan.shards;
        let command = command(plan, &plan.render_arguments("slurm"));
        let threads = if plan.threads.is_some() { "" } else { " \\\n  --threads \"${SLURM_CPUS_ON_NODE:-1}\"" };
        let throttle = queue.throttle.map_or(String::new(), |most| format!("%{most}"));
        let array = |tasks: &[u64]| {
            let first = tasks[0] / size * size;
            let script = format!(
                "#!/bin/sh\n#SBATCH --requeue\n#SBATCH --open-mode=append\ntask=$((SLURM_ARRAY_TASK_ID + {first}))\n\
                frame=$((task / {shards})) shard=$((task % {shards}))\nexec {command}{threads}\n"
            );
            let indices = ranges(&tasks.iter().map(|task| task - first).collect::<Vec<_>>());
            let file = if first == 0 { "render.sh".to_owned() } else { format!("render-{first}.sh") };
            Self { kind: "render", file, script, options: vec![format!("--array={indices}{throttle}")] }
        };
        tasks.chunk_by(|a, b| a / size == b / size).map(array).collect()
    }

    /// The first task of the array with this script.
    fn first_task(file: &str) -> Option<u64> {
        let number = file.strip_prefix("render")?.strip_suffix(".sh")?;
        if number.is_empty() { Some(0) } else { number.strip_prefix('-')?.parse().ok() }
    }

    /// If a task fails the merge leaves the queue, instead of waiting there for ever.
    fn merge(plan: &Plan, conditions: &[String]) -> Option<Self> {
        let script = format!("#!/bin/sh\nexec {}\n", command(plan, &plan.merge_arguments()?));
        let options = [format!("--dependency={}", conditions.join(",")), "--kill-on-invalid-dep=yes".to_owned()];
        let options = if conditions.is_empty() { Vec::new() } else { options.into() };
        Some(Self { kind: "merge", file: "merge.sh".to_owned(), script, options })
    }

    /// The user's options come after the defaults that they may replace, and before what holds the jobs together.
    fn arguments(&self, plan: &Plan, queue: &Queue) -> Vec<String> {
        // In a log's name Slurm expands `%`, unless there is a backslash anywhere.
        let log = match plan.folder.contains('\\') {
            true => format!("{}/{}.log", plan.folder.replace('\\', "\\\\"), self.kind),
            false => format!("{}/{}-%j.log", plan.folder.replace('%', "%%"), self.kind),
        };
        let defaults =
            ["--parsable".to_owned(), format!("--output={log}"), format!("--job-name=halflight-{}", self.kind)];
        let last: Vec<String> =
            queue.cluster_option().into_iter().chain([format!("{}/{}", plan.folder, self.file)]).collect();
        [&defaults[..], &queue.options, &self.options, &last].concat()
    }

    /// Returns the job's number.
    fn submit(&self, plan: &Plan, queue: &mut Queue) -> Result<String> {
        files::write_atomically(&Path::new(&plan.folder).join(&self.file), |out| {
            out.write_all(self.script.as_bytes())
        })?;
        queue.submit(&self.arguments(plan, queue), &plan.folder)
    }
}

/// The numbers that the jobs got.
struct Scheduled {
    arrays: Vec<String>,
    merge: Option<String>,
}

/// Hands the arrays of `tasks` and then the merge to `submit`, which returns each one's number. `earlier` are the
/// numbers of arrays that are still in the queue.
fn schedule(
    plan: &Plan,
    tasks: &[u64],
    earlier: &BTreeSet<&str>,
    queue: &mut Queue,
    mut submit: impl FnMut(&Job, &mut Queue) -> Result<String>,
) -> Result<Scheduled> {
    let after_earlier: Vec<String> = earlier.iter().map(|number| format!("afterany:{number}")).collect();
    let mut arrays: Vec<String> = Vec::new();
    for mut job in Job::arrays(plan, tasks, queue) {
        // A throttle holds within one array, so with one they take turns.
        let conditions = arrays.last().map_or(after_earlier.join(","), |last| format!("afterany:{last}"));
        if queue.throttle.is_some() && !conditions.is_empty() {
            job.options.push(format!("--dependency={conditions}"));
        }
        arrays.push(submit(&job, queue)?);
    }
    let conditions: Vec<String> =
        arrays.iter().map(|number| format!("afterok:{number}")).chain(after_earlier).collect();
    let merge = Job::merge(plan, &conditions).map(|job| submit(&job, queue)).transpose()?;
    Ok(Scheduled { arrays, merge })
}

/// `ARRAY_JOB`, `ARRAY_JOB_2` and so on stand for the numbers that sbatch would answer.
pub fn print(plan: &Plan, missing: &[u64], queue: &mut Queue, console: &Console) -> Result<()> {
    let mut json = json!({ "folder": plan.folder, "missing": missing });
    let mut text = String::new();
    let mut job_count = 0;
    schedule(plan, missing, &BTreeSet::new(), queue, |job, queue| {
        let arguments = job.arguments(plan, queue);
        let line = arguments.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ");
        // A line break in a path must not end the comment.
        text += &format!("{}# sbatch {}\n\n", job.script, line.replace('\n', "\n# "));
        // The first of each kind goes by that, and further arrays by their scripts.
        let key = if json.get(job.kind).is_none() { job.kind } else { job.file.trim_end_matches(".sh") };
        json[key] = json!({ "script": job.script, "sbatch": arguments });
        queue.assume_one_cluster("CLUSTER_OF_ARRAY_JOB");
        job_count += 1;
        Ok(if job_count == 1 { "ARRAY_JOB".to_owned() } else { format!("ARRAY_JOB_{job_count}") })
    })?;
    console.result(&json, &text)
}

pub fn submit(plan: &Plan, missing: &[u64], queue: &mut Queue, console: &Console) -> Result<()> {
    let has_scripts = Path::new(&plan.folder)
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .any(|own| files::has_extension(&own.path(), "sh"));
    let queued = if has_scripts { queue.jobs_in(&plan.folder)? } else { Vec::new() };
    let (renders, merges): (Vec<_>, Vec<_>) = queued.iter().partition(|job| Job::first_task(&job.script).is_some());
    let underway: BTreeSet<u64> =
        renders.iter().filter_map(|job| Some(Job::first_task(&job.script)? + job.index?)).collect();
    let tasks: Vec<u64> = missing.iter().copied().filter(|task| !underway.contains(task)).collect();
    // An earlier merge knows nothing of the tasks that are about to be added.
    merges.iter().try_for_each(|job| queue.cancel(&job.number))?;

    let earlier = renders.iter().map(|job| job.number.as_str()).collect();
    let Scheduled { arrays, merge: merging } =
        schedule(plan, &tasks, &earlier, queue, |job, queue| job.submit(plan, queue))?;

    let total = plan.tasks().count();
    let done = total - missing.len();
    let total = counted(total, if plan.is_direct() { "frame" } else { "shard" });
    let submitted = if arrays.is_empty() {
        String::new()
    } else {
        format!(", {} submitted as job {}", tasks.len(), arrays.join(" and "))
    };
    let merged = merging.as_ref().map_or(String::new(), |number| format!("; job {number} merges them"));
    let text = format!(
        "of {total}, {done} done, {} under way{submitted}{merged}\nlogs are in {}",
        missing.len() - tasks.len(),
        plan.folder
    );
    let json = json!({
        "folder": plan.folder,
        "shards": plan.shards,
        "done": done,
        "submitted": tasks,
        "array_job": arrays.first(),
        "array_jobs": arrays,
        "merge_job": merging,
    });
    console.done(&json, &text)
}
