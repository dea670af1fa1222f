//! Writing a plan as an Open Job Description template, which farms such as Deadline Cloud accept.

use serde_json::{Value, json};

use super::plan::{Argument, Part, Plan};
use crate::base::{Result, bail, printable};
use crate::cli::frames::Series;

/// The specification's limit on the parameters of a job.
const MAX_JOB_PARAMETERS: usize = 50;
/// The specification's limit on the parameters of a step's tasks.
const MAX_TASK_PARAMETERS: usize = 16;
/// The specification's limit on the characters in a parameter's value.
const MAX_VALUE_LENGTH: usize = 1024;

/// The template of a job with a step that renders and, if there is something to merge, a step that merges.
pub fn template(plan: &Plan) -> Result<Value> {
    let mut task_parameters = Vec::new();
    if let Some(Series { numbers: frames, .. }) = &plan.series {
        task_parameters.push(integer_range("Frame", *frames.start(), *frames.end()));
    }
    if !plan.is_direct() {
        task_parameters.push(integer_range("Shard", 0, plan.shards - 1));
    }

    let mut builder = StepBuilder { plan, job_parameters: Vec::new(), task_parameters };
    let mut steps = vec![builder.step("Render", &plan.render_arguments("openjd"))?];
    if let Some(arguments) = plan.merge_arguments() {
        let mut merge = builder.step("Merge", &arguments)?;
        merge["dependencies"] = json!([{ "dependsOn": "Render" }]);
        steps.push(merge);
    }
    Ok(json!({
        "specificationVersion": "jobtemplate-2023-09",
        "name": "halflight",
        "parameterDefinitions": builder.job_parameters,
        "steps": steps,
    }))
}

/// A task parameter that gives a step one task for each number from `first` to `last`.
fn integer_range(name: &str, first: u32, last: u32) -> Value {
    json!({ "name": name, "type": "INT", "range": format!("{first}-{last}") })
}

/// Builds steps, and collects the parameters that they refer to.
///
/// The user's text only ever becomes a parameter's value, because anywhere else a `{{` in it would be expanded.
struct StepBuilder<'a> {
    plan: &'a Plan,
    job_parameters: Vec<Value>,
    /// The task parameters of the step that is being built.
    task_parameters: Vec<Value>,
}

impl StepBuilder<'_> {
    /// A step that runs halflight with these arguments. It takes the task parameters that have been collected.
    fn step(&mut self, name: &str, arguments: &[Argument]) -> Result<Value> {
        let program = self.path_parameter("Halflight", &self.plan.program)?;
        let mut spelled_arguments = Vec::new();
        for argument in arguments {
            spelled_arguments.push(argument.iter().map(|part| self.spell(part)).collect::<Result<String>>()?);
        }

        // A cancelled task is notified before it is terminated, so that it can save its checkpoint.
        let cancelation = json!({ "mode": "NOTIFY_THEN_TERMINATE" });
        let action = json!({ "command": program, "args": spelled_arguments, "cancelation": cancelation });
        Ok(json!({
            "name": name,
            "parameterSpace": { "taskParameterDefinitions": std::mem::take(&mut self.task_parameters) },
            "script": { "actions": { "onRun": action } },
        }))
    }

    fn spell(&mut self, part: &Part) -> Result<String> {
        let value = self.plan.text_of(part);
        match part {
            Part::Text(text) => Ok(text.clone()),
            Part::Frame => Ok("{{Task.Param.Frame}}".to_owned()),
            Part::Shard => Ok("{{Task.Param.Shard}}".to_owned()),
            Part::Setting(number) => self.job_parameter(&format!("Setting{number}"), value),
            Part::Input => self.path_parameter("Scene", value),
            Part::Folder => self.path_parameter("Shards", value),
            Part::DirectOutput(number) => self.path_parameter(&format!("Frames{number}"), value),
            Part::MergedOutput(number) => self.path_parameter(&format!("Output{number}"), value),
        }
    }

    /// Defines a job parameter unless it is defined already, and returns the text that refers to it.
    fn job_parameter(&mut self, name: &str, value: &str) -> Result<String> {
        let is_defined = self.job_parameters.iter().any(|parameter| parameter["name"] == name);
        if !is_defined {
            let is_allowed = value.chars().count() <= MAX_VALUE_LENGTH && !value.contains(char::is_control);
            if !is_allowed || self.job_parameters.len() == MAX_JOB_PARAMETERS {
                bail!("a job template has no room for `{}`; put it in the scene file", printable(value));
            }
            self.job_parameters.push(json!({ "name": name, "type": "STRING", "default": value }));
        }
        Ok(format!("{{{{Param.{name}}}}}"))
    }

    /// Defines a parameter for a path, and returns the text that refers to it.
    ///
    /// A job's PATH parameter may not have an absolute default. So a path is a STRING of the job, which can be changed at
    /// submission, and reaches the task as a PATH, to which a worker's path mapping applies.
    fn path_parameter(&mut self, name: &str, path: &str) -> Result<String> {
        let definition = json!({ "name": name, "type": "PATH", "range": [self.job_parameter(name, path)?] });
        if !self.task_parameters.contains(&definition) {
            self.task_parameters.push(definition);
        }
        if self.task_parameters.len() > MAX_TASK_PARAMETERS {
            bail!("a job template has no room for so many outputs; give fewer with -o");
        }
        Ok(format!("{{{{Task.Param.{name}}}}}"))
    }
}
