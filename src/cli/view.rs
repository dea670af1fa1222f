//! `halflight view`, which shows a scene in a browser tab.

use std::io::Write;
use std::time::Duration;

use serde_json::json;
use tempfile::NamedTempFile;

use super::context::Context;
use super::input::{Input, PictureFlags};
use super::interrupt;
use crate::base::{Error, Result};
use crate::viewer::{Hub, Server};

const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// Turn, subdivide and edit a scene or a model in a browser tab
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight view bunny.obj
  halflight view cage.obj --subdivide catmull-clark:2 --integrator clay
  halflight view scene.toml --port 8123 --no-open

It serves until Ctrl-C, and only to this machine. To reach it on a server, use a tunnel: ssh -L 8123:localhost:8123 HOST")]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Listen on this port [default: a free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Print the address, and open no browser
    #[arg(long)]
    no_open: bool,
    #[command(flatten)]
    picture: PictureFlags,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        let server = Server::bind(self.port.unwrap_or(0))?;
        let scene = self.picture.load_scene(&self.input, context)?;
        let object = self.input.chosen_mesh(&scene)?;
        context.follow_changes();
        let hub = context.loading(|loader| Hub::open(&self.input.path, scene, object, loader))?;

        let url = server.url().to_owned();
        interrupt::deferred(|| {
            let serving = std::thread::spawn(|| server.run(hub));
            console.print(&if console.is_json { json!({ "url": url }).to_string() } else { url.clone() })?;
            let opened = if self.no_open { None } else { Some(open_browser(&url)) };
            if let Some(Err(error)) = &opened {
                console.warn(&format!("cannot open a browser, so open the address yourself: {error}"));
            }
            console.remark("serving; Ctrl-C ends");

            while !interrupt::is_requested() {
                if serving.is_finished() {
                    return serving.join().unwrap_or_else(|_| Err(Error::new("the server has failed")));
                }
                std::thread::sleep(POLL_INTERVAL);
            }
            Ok(())
        })
    }
}

/// Opens a private file that leads to the address, since other users can read a command's arguments. The file must
/// be kept until the browser has read it.
fn open_browser(url: &str) -> std::io::Result<NamedTempFile> {
    let mut file = tempfile::Builder::new().prefix("halflight-").suffix(".html").tempfile()?;
    writeln!(
        file,
        "<!doctype html><meta http-equiv=refresh content=\"0;url={url}\"><a href=\"{url}\">halflight view</a>"
    )?;
    open::that_detached(file.path())?;
    Ok(file)
}
