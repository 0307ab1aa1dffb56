//! Weights in a file of their own, which must be in the model's folder.

use std::fs;
use std::path::Path;

use reach_models::FormatError;
use reach_models::{Model, ModelOptions};
use tempfile::TempDir;

use crate::onnx::{Graph, named, raw, tensor};
use crate::{assert_says, evaluate};

/// A folder with the model's folder in it, and the same weights in both.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir_all(folder.path().join("model/data")).unwrap();
    for file in ["outside", "model/data/inside"] {
        fs::write(folder.path().join(file), raw(&[1.0, 2.0, 3.0])).unwrap();
    }
    folder
}

fn read(folder: &Path, location: &str, offset: &str) -> Result<Model, FormatError> {
    read_entries(folder, &[("location", location), ("offset", offset)])
}

fn read_entries(folder: &Path, entries: &[(&str, &str)]) -> Result<Model, FormatError> {
    let weight =
        entries.iter().fold(tensor("w", &[2]), |w, (key, text)| w.bytes(13, named(key).bytes(2, text)));
    let path = folder.join("model/model.onnx");
    fs::write(&path, Graph::new(&[2]).stored(weight.int(14, 1)).node("y Mul x w").model(18)).unwrap();
    reach_models::read(path, &ModelOptions::default())
}

#[test]
fn weights_are_read_from_their_offset() {
    let folder = folder();
    let model = read(folder.path(), "./data/inside", "8").unwrap();
    assert_eq!(evaluate(&model, &[1.0, 1.0]), [2.0, 3.0]);
    assert!(model.files()[1].ends_with("model/data/inside"));
    assert_says(read(folder.path(), "data/inside", "16"), "is cut short");
    assert_says(read(folder.path(), "data/inside", &u64::MAX.to_string()), "is cut short");
    assert_says(read(folder.path(), "lost", "0"), "`lost`, which is missing");
}

#[test]
fn each_key_of_the_external_data_is_accounted_for() {
    let folder = folder();
    let with = |entry| read_entries(folder.path(), &[("location", "data/inside"), entry]);
    for entry in [("length", "16"), ("checksum", "0")] {
        assert_eq!(evaluate(&with(entry).unwrap(), &[1.0, 1.0]), [1.0, 2.0]);
    }
    assert_says(with(("length", "24")), "has 24 bytes, but the tensor's shape asks for 16");
    assert_says(with(("stride", "2")), "`stride` of the external data is not supported");
    assert_says(with(("location", "data/other")), "the key `location` twice");
}

#[test]
fn no_path_leads_out_of_the_folder() {
    let folder = folder();
    let absolute = folder.path().join("outside");
    for location in ["../outside", "data/../../outside", absolute.to_str().unwrap(), "data"] {
        assert_says(read(folder.path(), location, "0"), "outside the model's folder");
    }
}

#[cfg(unix)]
#[test]
fn no_link_leads_out_of_the_folder() {
    let folder = folder();
    std::os::unix::fs::symlink("../outside", folder.path().join("model/file")).unwrap();
    std::os::unix::fs::symlink("..", folder.path().join("model/up")).unwrap();
    for location in ["file", "up/outside"] {
        assert_says(read(folder.path(), location, "0"), "outside the model's folder");
    }
}
