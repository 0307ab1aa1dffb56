//! Packages the workspace, and uses it from outside the checkout in each way that a user can.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use cargo_metadata::Package;
use clap::Args;

use crate::workspace::{cargo, metadata, output, published, require_none, root};

/// The options of `package`.
#[derive(Debug, Args)]
pub(crate) struct Options {
    /// Skip cargo's separate build of each package; installing from them still builds every one
    #[arg(long)]
    no_verify: bool,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let metadata = metadata(root())?;
    let packages: Vec<_> = published(&metadata).collect();
    require_none(&packages.iter().flat_map(|package| missing_metadata(package)).collect::<Vec<_>>())?;

    // Cargo takes a packaged version never to change, so an older target folder would hide edits.
    let scratch = tempfile::tempdir()?;
    let outside = Outside(scratch.path());
    let no_verify = options.no_verify.then_some("--no-verify");
    output(outside.cargo(root()).args(["package", "--workspace", "--allow-dirty"]).args(no_verify))?;
    outside.unpack(&packages)?;
    println!("{} crates are packaged, each with its licence and README.", packages.len());

    let mut from_packages = vec!["--path".to_string(), "reach-cli".into()];
    for name in packages.iter().map(|package| package.name.as_str()).filter(|name| *name != "reach-cli") {
        from_packages.push(format!("--config=patch.crates-io.{name}.path={:?}", outside.0.join(name)));
    }
    outside.install_and_run_demo("packages", &from_packages)?;

    let from_git = [format!("--git={}", outside.repository()?)];
    outside.install_and_run_demo("git", &[&from_git[..], &["reach-cli".into()]].concat())?;
    outside.depend_on_the_facade(&from_git)
}

fn missing_metadata(package: &Package) -> Vec<String> {
    let fields = [
        ("description", package.description.is_some()),
        ("license", package.license.is_some()),
        ("readme", package.readme.is_some()),
        ("rust-version", package.rust_version.is_some()),
        ("keywords", !package.keywords.is_empty()),
        ("categories", !package.categories.is_empty()),
    ];
    fields
        .iter()
        .filter(|field| !field.1)
        .map(|field| format!("{} has no {}", package.name, field.0))
        .collect()
}

/// A new folder outside the checkout. All builds share one target folder in it.
struct Outside<'a>(&'a Path);

impl Outside<'_> {
    fn cargo(&self, folder: &Path) -> Command {
        let mut command = cargo(folder);
        // The workspace's profile does not travel with its crates; matching it lets the builds be shared.
        command.env("CARGO_TARGET_DIR", self.0.join("target")).env("CARGO_PROFILE_DEV_DEBUG", "false");
        // Each build is used once, for a moment. From git it would be optimised as for the tests.
        command.env("CARGO_INCREMENTAL", "0").env("CARGO_BUILD_RUSTFLAGS", "-Copt-level=0");
        command
    }

    /// Unpacks each crate into a folder of its name, and checks what it carries.
    fn unpack(&self, packages: &[&Package]) -> Result<()> {
        let (licence, mut faults) = (fs::read(root().join("LICENSE"))?, Vec::new());
        for Package { name, version, .. } in packages {
            let archive = format!("target/package/{name}-{version}.crate");
            output(Command::new("tar").current_dir(self.0).args(["-xzf", &archive]))?;
            let folder = self.0.join(name.as_str());
            fs::rename(self.0.join(format!("{name}-{version}")), &folder)?;
            if !fs::read(folder.join("LICENSE")).is_ok_and(|text| text == licence) {
                faults.push(format!("{name} lacks the licence; link ../../LICENSE into its folder"));
            }
            if !folder.join("README.md").is_file() {
                faults.push(format!("{name} lacks a README.md"));
            }
        }
        require_none(&faults)
    }

    /// Commits the working tree to a new repository, and gives its URL. The checkout may have no history.
    fn repository(&self) -> Result<String> {
        let folder = self.0.join("repository");
        output(Command::new("git").args(["init", "--quiet", "--bare"]).arg(&folder))?;
        let commit =
            ["-c", "user.name=xtask", "-c", "user.email=", "commit", "--no-gpg-sign", "--message=Snapshot"];
        for arguments in [&["add", "--all"][..], &commit] {
            let mut git = Command::new("git");
            output(
                git.current_dir(root()).env("GIT_DIR", &folder).env("GIT_WORK_TREE", root()).args(arguments),
            )?;
        }
        Ok(format!("file:///{}", folder.display().to_string().trim_start_matches('/')))
    }

    fn install_and_run_demo(&self, source: &str, arguments: &[String]) -> Result<()> {
        let home = self.0.join(format!("installed-from-{source}"));
        output(self.cargo(self.0).args(["install", "--debug", "--root"]).arg(&home).args(arguments))?;
        let printed = output(Command::new(home.join("bin/reach")).arg("demo").current_dir(&home))?;
        ensure!(printed.contains("converged"), "`reach demo` from {source} printed:\n{printed}");
        println!("`reach demo` runs when installed from {source}.");
        Ok(())
    }

    fn depend_on_the_facade(&self, source: &[String]) -> Result<()> {
        let project = self.0.join("user");
        output(self.cargo(self.0).args(["new", "--vcs=none", "user"]))?;
        output(self.cargo(&project).args(["add", "reach-core"]).args(source))?;
        fs::write(project.join("src/main.rs"), include_str!("user.rs"))?;
        output(self.cargo(&project).arg("run"))?;
        println!("A new project that depends on reach-core by its git URL builds and runs.");
        Ok(())
    }
}
