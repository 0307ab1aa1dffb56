//! Small files that ask for much memory. None of them holds the storage that its tensors name, so a reader
//! that began to load one would give another error.

use reach_models::Model;
use reach_models::{ErrorKind, FormatError};

use super::edited;
use crate::{assert_says, read};

fn text(text: &str) -> Vec<u8> {
    [b"X", &(text.len() as u32).to_le_bytes()[..], text.as_bytes()].concat()
}

fn pair(numbers: [u32; 2]) -> Vec<u8> {
    [b"J", &numbers[0].to_le_bytes()[..], b"J", &numbers[1].to_le_bytes(), b"\x86"].concat()
}

/// A state dict of square layers with these strides.
fn layers(count: usize, width: u32, strides: [u32; 2]) -> Result<Model, FormatError> {
    let storage =
        [b"(", &text("storage")[..], b"ctorch\nFloatStorage\n", &text("lost"), &text("cpu"), b"K\x01tQ"];
    let view = [&storage.concat()[..], b"K\0", &pair([width; 2]), &pair(strides)].concat();
    let tensor = [b"ctorch._utils\n_rebuild_tensor_v2\n(", &view[..], b"tR"].concat();
    let entries =
        (0..count).flat_map(|place| [&text(&format!("{place}.weight"))[..], &tensor, b"s"].concat());
    pickle(&[b"}", &entries.collect::<Vec<_>>()[..], b"."].concat())
}

fn pickle(bytes: &[u8]) -> Result<Model, FormatError> {
    read("model.pth", edited("plain.pth", "data.pkl", |_| bytes.to_vec()))
}

#[track_caller]
pub(super) fn assert_refused_for_size(outcome: Result<Model, FormatError>, part: &str) {
    assert!(outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::TooLarge), "{outcome:?}");
    assert_says(outcome, part);
}

#[test]
fn tensors_are_measured_before_any_is_loaded() {
    assert_says(layers(2, 8, [8, 1]), "the archive has no entry");
    assert_refused_for_size(layers(100, 1024, [1024, 1]), "values to compute");
    assert_refused_for_size(layers(1, 2048, [0, 0]), "expanded tensors");
    assert_refused_for_size(layers(1, 2048, [1, 1]), "expanded tensors");
}

#[test]
fn a_pickle_that_doubles_itself_at_each_level_is_stopped() {
    // A long key makes each path costly, so that the test is short.
    let level = [b"q\0}", &text(&"a".repeat(1000))[..], b"h\0s", &text("b"), b"h\0s"].concat();
    assert_refused_for_size(pickle(&[b"K\0", &level.repeat(30)[..], b"."].concat()), "values to compute");
}

#[test]
fn text_that_packs_well_is_measured_before_it_is_parsed() {
    let lines = edited("probe.pt", "__torch__.py", |_| b"x\n".repeat(1 << 23));
    assert_refused_for_size(read("model.pt", lines), "MiB of memory");
    let objects = edited("td3.zip", "data", |_| [b"[", &b"{},".repeat(1 << 20)[..], b"0]"].concat());
    assert_refused_for_size(read("agent.zip", objects), "MiB of memory");
    assert_refused_for_size(pickle(&b"N".repeat(1 << 22)), "MiB of memory");
}

#[test]
fn a_large_entry_that_packs_like_zeros_is_not_unpacked() {
    // An entry's unpacked size is 24 bytes into its record in the archive's directory.
    let mut archive = edited("plain.pth", "data.pkl", |pickle| pickle);
    let record = archive.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
    archive[record + 24..][..4].copy_from_slice(&(1u32 << 29).to_le_bytes());
    assert_refused_for_size(read("model.pth", archive), "needs 513 MiB of memory");
}
