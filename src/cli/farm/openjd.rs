//! The same jobs as an Open Job Description template, which farms such as Deadline Cloud take.

use serde_json::{Value, json};

use super::plan::Plan;
use crate::base::{Result, bail, printable};

/// The specification's limits on parameters.
const MAX_PARAMETERS: usize = 50;
const LONGEST_VALUE: usize = 1024;

/// The user's text is only ever a parameter's value. Anywhere else, `{{` in it would be expanded.
/// Paths are strings, since the default of a PATH may not be absolute.
pub fn template(plan: &Plan) -> Result<Value> {
    let mut parameters = Vec::new();
    let mut parameter = |name: String, value: &str| {
        if value.chars().count() > LONGEST_VALUE
            || value.contains(char::is_control)
            || parameters.len() == MAX_PARAMETERS
        {
            bail!("a job template has no room for `{}`; put it in the scene file", printable(value));
        }
        parameters.push(json!({ "name": name, "type": "STRING", "default": value }));
        Ok(format!("{{{{Param.{name}}}}}"))
    };
    let program = parameter("Halflight".to_owned(), &plan.program)?;
    let input = parameter("Scene".to_owned(), &plan.input)?;
    let folder = parameter("Shards".to_owned(), &plan.folder)?;

    let (before, after) = plan.around_index();
    let shard = [
        format!("--shard={{{{Task.Param.Shard}}}}/{}", plan.shards),
        format!("--output={folder}/{before}{{{{Task.Param.Shard}}}}{after}"),
    ];
    let mut render = [&["render".to_owned(), input, "--resume".to_owned()], &shard[..]].concat();
    render.extend(plan.threads.map(|threads| format!("--threads={threads}")));
    for (number, change) in plan.changes.iter().enumerate() {
        render.push(format!("--set={}", parameter(format!("Setting{number}"), change)?));
    }
    let mut merge = vec!["merge".to_owned(), folder];
    for (number, output) in plan.outputs.iter().enumerate() {
        merge.push(format!("--output={}", parameter(format!("Output{number}"), output)?));
    }

    // A warning first lets a cancelled shard save its checkpoint.
    let cancelation = json!({ "mode": "NOTIFY_THEN_TERMINATE" });
    let script = |arguments: Vec<String>| {
        let action = json!({ "command": program, "args": arguments, "cancelation": cancelation });
        json!({ "actions": { "onRun": action } })
    };
    let index = json!({ "name": "Shard", "type": "INT", "range": format!("0-{}", plan.shards - 1) });
    Ok(json!({
        "specificationVersion": "jobtemplate-2023-09",
        "name": "halflight",
        "parameterDefinitions": parameters,
        "steps": [
            {
                "name": "Render",
                "parameterSpace": { "taskParameterDefinitions": [index] },
                "script": script(render),
            },
            { "name": "Merge", "dependencies": [{ "dependsOn": "Render" }], "script": script(merge) },
        ],
    }))
}
