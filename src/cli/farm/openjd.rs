//! The same jobs as an Open Job Description template, which farms such as Deadline Cloud take.

use serde_json::{Value, json};

use super::plan::{Argument, Part, Plan};
use crate::base::{Result, bail, printable};

/// The specification's limits on parameters.
const MAX_PARAMETERS: usize = 50;
const MAX_TASK_PARAMETERS: usize = 16;
const LONGEST_VALUE: usize = 1024;

/// The user's text is only ever a parameter's value. Anywhere else, `{{` in it would be expanded.
///
/// A job's PATH may have no absolute default. So each path is a job's STRING, which can be changed at submission, and
/// reaches its task as a PATH, to which a worker's path mapping applies.
struct Template<'a> {
    plan: &'a Plan,
    parameters: Vec<Value>,
}

impl Template<'_> {
    fn parameter(&mut self, name: &str, value: &str) -> Result<String> {
        if self.parameters.iter().all(|own| own["name"] != name) {
            if value.chars().count() > LONGEST_VALUE
                || value.contains(char::is_control)
                || self.parameters.len() == MAX_PARAMETERS
            {
                bail!("a job template has no room for `{}`; put it in the scene file", printable(value));
            }
            self.parameters.push(json!({ "name": name, "type": "STRING", "default": value }));
        }
        Ok(format!("{{{{Param.{name}}}}}"))
    }

    /// Adds it to a step's `space` too.
    fn path(&mut self, name: &str, value: &str, space: &mut Vec<Value>) -> Result<String> {
        let definition = json!({ "name": name, "type": "PATH", "range": [self.parameter(name, value)?] });
        space.extend((!space.contains(&definition)).then_some(definition));
        if space.len() > MAX_TASK_PARAMETERS {
            bail!("a job template has no room for so many outputs");
        }
        Ok(format!("{{{{Task.Param.{name}}}}}"))
    }

    /// `space` has the parameters that make its tasks differ.
    fn step(&mut self, name: &str, arguments: &[Argument], mut space: Vec<Value>) -> Result<Value> {
        let plan = self.plan;
        let program = self.path("Halflight", &plan.program, &mut space)?;
        let mut spell = |part: &Part| match *part {
            Part::Text(ref text) => Ok(text.clone()),
            Part::Frame => Ok("{{Task.Param.Frame}}".to_owned()),
            Part::Shard => Ok("{{Task.Param.Shard}}".to_owned()),
            Part::Setting(number) => self.parameter(&format!("Setting{number}"), plan.text_of(part)),
            Part::Input => self.path("Scene", &plan.input, &mut space),
            Part::Folder => self.path("Shards", &plan.folder, &mut space),
            Part::DirectOutput(number) => self.path(&format!("Frames{number}"), plan.text_of(part), &mut space),
            Part::MergedOutput(number) => self.path(&format!("Output{number}"), plan.text_of(part), &mut space),
        };
        let arguments: Vec<String> =
            arguments.iter().map(|own| own.iter().map(&mut spell).collect()).collect::<Result<_>>()?;
        // A warning first lets a cancelled task save its checkpoint.
        let action =
            json!({ "command": program, "args": arguments, "cancelation": { "mode": "NOTIFY_THEN_TERMINATE" } });
        Ok(
            json!({ "name": name, "parameterSpace": { "taskParameterDefinitions": space }, "script": { "actions": { "onRun": action } } }),
        )
    }
}

pub fn template(plan: &Plan) -> Result<Value> {
    let range =
        |name: &str, first: u32, last: u32| json!({ "name": name, "type": "INT", "range": format!("{first}-{last}") });
    let frames = plan.frames.iter().map(|(frames, _)| range("Frame", *frames.start(), *frames.end()));
    let space = frames.chain((!plan.is_direct()).then(|| range("Shard", 0, plan.shards - 1))).collect();
    let mut template = Template { plan, parameters: Vec::new() };
    let mut steps = vec![template.step("Render", &plan.render_arguments("openjd"), space)?];
    if let Some(arguments) = plan.merge_arguments() {
        let mut merge = template.step("Merge", &arguments, Vec::new())?;
        merge["dependencies"] = json!([{ "dependsOn": "Render" }]);
        steps.push(merge);
    }
    Ok(json!({
        "specificationVersion": "jobtemplate-2023-09",
        "name": "halflight",
        "parameterDefinitions": template.parameters,
        "steps": steps,
    }))
}
