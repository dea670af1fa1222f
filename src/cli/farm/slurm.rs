//! Turning a plan into Slurm jobs: arrays that render shards or frames, and a merge that waits for them.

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

/// The text between two words of a command in a script, which puts each word on a line of its own.
const NEXT_WORD: &str = " \\\n  ";

/// Prints the scripts and their sbatch commands. `ARRAY_JOB`, `ARRAY_JOB_2` and so on stand for the jobs' numbers.
pub fn print(plan: &Plan, missing: &[u64], queue: &mut Queue, console: &Console) -> Result<()> {
    let mut json = json!({ "folder": plan.folder, "missing": missing });
    let mut text = String::new();
    let mut job_count = 0;
    schedule(plan, missing, &BTreeSet::new(), queue, |job, queue| {
        let arguments = job.sbatch_arguments(plan, queue);
        let line = arguments.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ");
        // A line break in a path must not end the comment.
        text += &format!("{}# sbatch {}\n\n", job.script, line.replace('\n', "\n# "));

        // The first job of each kind is listed under that kind, and further arrays under their scripts' names.
        let key = if json.get(job.kind).is_none() { job.kind } else { job.file_name.trim_end_matches(".sh") };
        json[key] = json!({ "script": job.script, "sbatch": arguments });

        queue.assume_one_cluster("CLUSTER_OF_ARRAY_JOB");
        job_count += 1;
        Ok(if job_count == 1 { "ARRAY_JOB".to_owned() } else { format!("ARRAY_JOB_{job_count}") })
    })?;
    console.result(&json, &text)
}

/// Submits the missing tasks that are not in the queue already, and a merge that waits for all tasks.
pub fn submit(plan: &Plan, missing: &[u64], queue: &mut Queue, console: &Console) -> Result<()> {
    let queued = if has_scripts(&plan.folder) { queue.jobs_in(&plan.folder)? } else { Vec::new() };
    let mut queued_arrays = BTreeSet::new();
    let mut queued_tasks = BTreeSet::new();
    for job in &queued {
        if let Some(first_task) = first_task_of_script(&job.script) {
            queued_arrays.insert(job.number.as_str());
            queued_tasks.extend(job.index.map(|index| first_task + index));
        } else {
            // An earlier merge would not wait for the tasks that are about to be added.
            queue.cancel(&job.number)?;
        }
    }

    let tasks: Vec<u64> = missing.iter().copied().filter(|task| !queued_tasks.contains(task)).collect();
    let numbers = schedule(plan, &tasks, &queued_arrays, queue, |job, queue| job.submit(plan, queue))?;
    report(plan, missing, &tasks, &numbers, console)
}

/// Whether jobs have ever been submitted from a folder.
fn has_scripts(folder: &str) -> bool {
    let Ok(entries) = Path::new(folder).read_dir() else { return false };
    entries.flatten().any(|entry| files::has_extension(&entry.path(), "sh"))
}

fn report(plan: &Plan, missing: &[u64], submitted: &[u64], numbers: &JobNumbers, console: &Console) -> Result<()> {
    let task_count = plan.tasks().count();
    let done = task_count - missing.len();
    let under_way = missing.len() - submitted.len();

    let total = counted(task_count, if plan.is_direct() { "frame" } else { "shard" });
    let mut text = format!("of {total}, {done} done, {under_way} under way");
    if !numbers.arrays.is_empty() {
        text += &format!(", {} submitted as job {}", submitted.len(), numbers.arrays.join(" and "));
    }
    if let Some(number) = &numbers.merge {
        text += &format!("; job {number} merges them");
    }
    text += &format!("\nlogs are in {}", plan.folder);

    let json = json!({
        "folder": plan.folder,
        "shards": plan.shards,
        "done": done,
        "submitted": submitted,
        "array_job": numbers.arrays.first(),
        "array_jobs": numbers.arrays,
        "merge_job": numbers.merge,
    });
    console.done(&json, &text)
}

/// The numbers that Slurm gave the jobs.
struct JobNumbers {
    arrays: Vec<String>,
    merge: Option<String>,
}

/// Hands the arrays of `tasks` and then the merge to `submit`, which returns each job's number. `queued_arrays` are the
/// numbers of earlier arrays that are still in the queue.
fn schedule(
    plan: &Plan,
    tasks: &[u64],
    queued_arrays: &BTreeSet<&str>,
    queue: &mut Queue,
    mut submit: impl FnMut(&Job, &mut Queue) -> Result<String>,
) -> Result<JobNumbers> {
    let after_queued: Vec<String> = queued_arrays.iter().map(|number| format!("afterany:{number}")).collect();

    let mut arrays: Vec<String> = Vec::new();
    for mut job in Job::arrays(plan, tasks, queue) {
        // A throttle holds only within one array, so throttled arrays take turns.
        let conditions = match arrays.last() {
            Some(previous) => format!("afterany:{previous}"),
            None => after_queued.join(","),
        };
        if queue.throttle.is_some() && !conditions.is_empty() {
            job.options.push(format!("--dependency={conditions}"));
        }
        arrays.push(submit(&job, queue)?);
    }

    let mut conditions: Vec<String> = arrays.iter().map(|number| format!("afterok:{number}")).collect();
    conditions.extend(after_queued);
    let merge = match Job::merge(plan, &conditions) {
        Some(job) => Some(submit(&job, queue)?),
        None => None,
    };
    Ok(JobNumbers { arrays, merge })
}

/// A script to be submitted with sbatch.
struct Job {
    /// Either `render` or `merge`. The job and its logs are named after it.
    kind: &'static str,
    file_name: String,
    script: String,
    /// The options for sbatch that the user may not override.
    options: Vec<String>,
}

impl Job {
    /// The arrays that render these tasks. Slurm limits an array's indices, so each array counts from a first task.
    fn arrays(plan: &Plan, tasks: &[u64], queue: &Queue) -> Vec<Self> {
        let array_size = queue.array_size();
        let throttle = queue.throttle.map_or(String::new(), |limit| format!("%{limit}"));

        let mut arrays = Vec::new();
        for array_tasks in tasks.chunk_by(|task, next| task / array_size == next / array_size) {
            let first_task = array_tasks[0] / array_size * array_size;
            let indices: Vec<u64> = array_tasks.iter().map(|task| task - first_task).collect();
            arrays.push(Self {
                kind: "render",
                file_name: script_of_first_task(first_task),
                script: render_script(plan, first_task),
                options: vec![format!("--array={}{throttle}", index_ranges(&indices))],
            });
        }
        arrays
    }

    /// The merge, which starts once the `conditions` hold. `None` if there is nothing to merge.
    fn merge(plan: &Plan, conditions: &[String]) -> Option<Self> {
        let script = format!("#!/bin/sh\nexec {}\n", shell_command(plan, &plan.merge_arguments()?));
        let mut options = Vec::new();
        if !conditions.is_empty() {
            options.push(format!("--dependency={}", conditions.join(",")));
            // If a task fails, the merge leaves the queue instead of waiting there for ever.
            options.push("--kill-on-invalid-dep=yes".to_owned());
        }
        Some(Self { kind: "merge", file_name: "merge.sh".to_owned(), script, options })
    }

    /// The user's options come after the defaults, which they may replace, and before those that tie the jobs together.
    fn sbatch_arguments(&self, plan: &Plan, queue: &Queue) -> Vec<String> {
        let mut arguments = vec![
            "--parsable".to_owned(),
            format!("--output={}", self.log_pattern(&plan.folder)),
            format!("--job-name=halflight-{}", self.kind),
        ];
        arguments.extend_from_slice(&queue.options);
        arguments.extend_from_slice(&self.options);
        arguments.extend(queue.cluster_option());
        arguments.push(format!("{}/{}", plan.folder, self.file_name));
        arguments
    }

    /// Slurm expands `%` in the name of a log, unless there is a backslash anywhere in it.
    fn log_pattern(&self, folder: &str) -> String {
        if folder.contains('\\') {
            format!("{}/{}.log", folder.replace('\\', "\\\\"), self.kind)
        } else {
            format!("{}/{}-%j.log", folder.replace('%', "%%"), self.kind)
        }
    }

    /// Writes the script, submits it, and returns the job's number.
    fn submit(&self, plan: &Plan, queue: &mut Queue) -> Result<String> {
        let path = Path::new(&plan.folder).join(&self.file_name);
        files::write_atomically(&path, |out| out.write_all(self.script.as_bytes()))?;
        queue.submit(&self.sbatch_arguments(plan, queue), &plan.folder)
    }
}

/// The script of an array whose index 0 is `first_task`.
///
/// `exec` lets Slurm's SIGTERM reach the render, which then saves the checkpoint that `--resume` continues from.
fn render_script(plan: &Plan, first_task: u64) -> String {
    let shards = plan.shards;
    let mut command = shell_command(plan, &plan.render_arguments("slurm"));
    if plan.threads.is_none() {
        command += NEXT_WORD;
        command += "--threads \"${SLURM_CPUS_ON_NODE:-1}\"";
    }
    format!(
        "#!/bin/sh\n\
        #SBATCH --requeue\n\
        #SBATCH --open-mode=append\n\
        task=$((SLURM_ARRAY_TASK_ID + {first_task}))\n\
        frame=$((task / {shards})) shard=$((task % {shards}))\n\
        exec {command}\n"
    )
}

/// The file name of an array's script. It holds the first task, so that a later run can tell which tasks are queued.
fn script_of_first_task(first_task: u64) -> String {
    if first_task == 0 { "render.sh".to_owned() } else { format!("render-{first_task}.sh") }
}

/// The inverse of [`script_of_first_task`]. Returns `None` for the script of a merge.
fn first_task_of_script(file_name: &str) -> Option<u64> {
    let suffix = file_name.strip_prefix("render")?.strip_suffix(".sh")?;
    if suffix.is_empty() { Some(0) } else { suffix.strip_prefix('-')?.parse().ok() }
}

/// Writes ascending indices as `--array` takes them, such as `0-3,7` for 0, 1, 2, 3 and 7.
fn index_ranges(indices: &[u64]) -> String {
    let spell_run = |run: &[u64]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    let runs = indices.chunk_by(|index, next| index + 1 == *next);
    runs.map(spell_run).collect::<Vec<_>>().join(",")
}

/// The command that runs halflight with these arguments, in a script that has set `$frame` and `$shard`.
fn shell_command(plan: &Plan, arguments: &[Argument]) -> String {
    let mut command = quoted(&plan.program);
    for argument in arguments {
        command += NEXT_WORD;
        for part in argument {
            match part {
                Part::Frame => command += "\"$frame\"",
                Part::Shard => command += "\"$shard\"",
                _ => command += &quoted(plan.text_of(part)),
            }
        }
    }
    command
}

/// Quotes a word so that the shell takes it literally. Only a NUL cannot be quoted, and no argument or path holds one.
fn quoted(word: &str) -> String {
    shlex::try_quote(&word.replace('\0', "")).unwrap_or_default().into_owned()
}
