//! Drives headless Chromium by its DevTools protocol, over pipes.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use reach_report::Scene;
use serde_json::{Value, json};
use tempfile::TempDir;

/// The program that `REACH_CHROMIUM` names, or else one on the `PATH`.
pub(crate) fn find() -> Option<PathBuf> {
    let named = std::env::var_os("REACH_CHROMIUM").filter(|name| !name.is_empty()).map(PathBuf::from);
    named.or_else(|| {
        std::env::split_paths(&std::env::var_os("PATH")?)
            .flat_map(|folder| {
                ["chromium", "chromium-browser", "google-chrome"].map(|name| folder.join(name))
            })
            .find(|program| program.is_file())
    })
}

pub(crate) struct Browser {
    process: Child,
    messages: Receiver<Value>,
    folder: TempDir,
    session: Option<Value>,
    calls: u64,
}

impl Browser {
    pub(crate) fn start(program: &Path) -> Self {
        // Chromium reads descriptor 3 and writes 4, and will not start its sandbox as root.
        const LAUNCH: &str = r#"[ "$(id -u)" = 0 ] && set -- "$@" --no-sandbox; exec "$@" 3<&0 4>&1 >&2"#;
        const FLAGS: &str = "--headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run \
            --disable-background-networking --disable-component-update --disable-sync --window-size=1100,900";
        let folder = TempDir::new().unwrap();
        let mut process = Command::new("sh")
            .args(["-c", LAUNCH, "sh"])
            .arg(program)
            .args(FLAGS.split(' '))
            .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let (sender, messages) = channel();
        let output = BufReader::new(process.stdout.take().unwrap());
        std::thread::spawn(move || {
            let mut parsed = output.split(0).map_while(|message| serde_json::from_slice(&message.ok()?).ok());
            parsed.try_for_each(|message| sender.send(message))
        });
        let mut browser = Self { process, messages, folder, session: None, calls: 0 };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        let mut attached =
            browser.call("Target.attachToTarget", json!({"targetId": target, "flatten": true}));
        browser.session = Some(attached["sessionId"].take());
        for domain in ["Page", "Runtime", "Log"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser
    }

    pub(crate) fn open(&mut self, scene: &Scene) {
        let file = self.folder.path().join(format!("{}.html", self.calls));
        std::fs::write(&file, scene.html().unwrap()).unwrap();
        self.send("Page.navigate", json!({"url": format!("file://{}", file.display())}));
        self.wait_for(|message| message["method"] == "Page.loadEventFired");
    }

    /// The value of `expression` once the page has finished drawing. In it, `all(selector)` lists elements.
    pub(crate) fn evaluate(&mut self, expression: &str) -> Value {
        let expression = format!(
            "(async () => {{
                const all = (selector) => [...document.querySelectorAll(selector)];
                while (all('[aria-busy=true]').length) await new Promise((wake) => setTimeout(wake, 10));
                return {expression};
            }})()"
        );
        let request = json!({"expression": expression, "awaitPromise": true, "returnByValue": true});
        let mut reply = self.call("Runtime.evaluate", request);
        assert!(reply["exceptionDetails"].is_null(), "{reply}");
        reply["result"]["value"].take()
    }

    pub(crate) fn texts(&mut self, selector: &str) -> Vec<String> {
        serde_json::from_value(self.evaluate(&format!("all('{selector}').map((node) => node.textContent)")))
            .unwrap()
    }

    /// Moves the focus to an element, and presses keys there.
    pub(crate) fn press(&mut self, selector: &str, keys: &[&str]) {
        self.evaluate(&format!("all('{selector}')[0].focus()"));
        for &key in keys {
            let named = [("End", 35), ("Home", 36), ("ArrowLeft", 37), ("ArrowRight", 39), ("ArrowDown", 40)];
            let (code, text) =
                named.iter().find(|named| named.0 == key).map_or((0, key), |named| (named.1, ""));
            for kind in ["keyDown", "keyUp"] {
                let event = json!({"type": kind, "key": key, "text": text, "windowsVirtualKeyCode": code});
                self.call("Input.dispatchKeyEvent", event);
            }
        }
    }

    pub(crate) fn call(&mut self, method: &str, parameters: Value) -> Value {
        let id = self.send(method, parameters);
        self.wait_for(|message| message["id"] == id)["result"].take()
    }

    fn send(&mut self, method: &str, parameters: Value) -> u64 {
        self.calls += 1;
        let mut message = json!({"id": self.calls, "method": method, "params": parameters});
        if let Some(session) = &self.session {
            message["sessionId"] = session.clone();
        }
        let input = self.process.stdin.as_mut().unwrap();
        input.write_all(format!("{message}\0").as_bytes()).expect("Chromium has stopped");
        self.calls
    }

    /// Fails on any exception, and on any complaint of the browser, such as a blocked request.
    fn wait_for(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let message =
                self.messages.recv_timeout(Duration::from_secs(300)).expect("Chromium does not answer");
            let failed = message["method"] == "Runtime.exceptionThrown"
                || message["params"]["entry"]["level"] == "error"
                || !message["error"].is_null();
            assert!(!failed, "{message}");
            if wanted(&message) {
                return message;
            }
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends with its helpers when its input closes, which `wait` does first.
        let _ = self.process.wait();
    }
}
