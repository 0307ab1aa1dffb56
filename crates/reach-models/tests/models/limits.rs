//! Small files that ask for more than the limits allow.

#[cfg(target_os = "linux")]
mod memory;

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use reach_models::{ErrorKind, FormatError};
use reach_models::{Model, ModelOptions};

use crate::nnet::NNET;
use crate::onnx::{Graph, Message, named, tensor};
use crate::{assert_says, fixture, read, state_dicts};

#[track_caller]
fn assert_too_large(outcome: Result<Model, FormatError>, part: &str) {
    assert_eq!(
        outcome.as_ref().map(drop).map_err(FormatError::kind),
        Err(ErrorKind::TooLarge),
        "{outcome:?}"
    );
    assert_says(outcome, part);
}

#[test]
fn a_file_has_a_largest_size() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((1 << 30) + 1).unwrap();
    assert_too_large(reach_models::read(file.path(), &ModelOptions::default()), "1024 MiB");
}

#[test]
fn a_tensor_has_a_largest_size_whether_stored_or_computed() {
    let stored = |shape| Graph::new(&[1]).stored(tensor("w", shape)).node("y Mul x w").read();
    assert_too_large(stored(&[1 << 40, 1 << 40]), "the limit is 16777216 entries");
    assert_too_large(stored(&[0, 1 << 40]), "the limit is 16777216 entries");
    assert_too_large(stored(&[1; 17]), "17 axes");
    for line in ["y Expand x n", "y Tile x n", "y ConstantOfShape n", "y Pad x pads"] {
        let graph = Graph::new(&[1]).constant("n", &[1], &[1e15]).constant("pads", &[2], &[1e15; 2]);
        assert_too_large(graph.node(line).read(), "the limit is 16777216 entries");
    }
}

#[test]
fn a_layer_has_a_largest_width_and_a_network_a_most_weights() {
    assert_too_large(Graph::new(&[1 << 20]).node("y Relu x").read(), "the limit is 65536");
    let padded = Graph::new(&[1]).constant("pads", &[2], &[65536.0, 0.0]).node("y Pad x pads");
    assert_too_large(padded.read(), "65537 values in one layer");
    assert_too_large(Graph::new(&[1 << 14]).node("y Relu x").read(), "dense matrices");
    assert_too_large(read("model.nnet", NNET.replace("2,2,1,\n", "2,1e12,1,\n")), "the limit is 65536");
    let wide = state_dicts::file(&[("0.weight", &[1, 65537], 1.0)]);
    assert_too_large(read("model.safetensors", wide), "the limit is 65536");
}

#[test]
fn the_work_of_a_small_graph_is_limited() {
    let attributes = [named("kernel_shape").int(8, 1 << 20), named("pads").int(8, 1 << 20).int(8, 1 << 20)];
    let graph = Graph::new(&[1, 1, 4]).node_with("y AveragePool x", attributes);
    assert_too_large(graph.read(), "values to compute");
}

#[test]
fn nesting_is_limited() {
    let branch =
        |inner: Graph, _| Graph::new(&[1]).node_with("y If x", [named("then_branch").bytes(6, inner.0)]);
    assert_too_large((0..40).fold(Graph::new(&[1]), branch).read(), "levels of nesting");

    let call = Message::default().bytes(1, "a").bytes(2, "b").bytes(4, "Again");
    let function = named("Again").bytes(4, "a").bytes(5, "b").bytes(7, call);
    let recursive = Graph::new(&[1]).node("y Again x").model(18).bytes(25, function);
    assert_too_large(read("model.onnx", recursive), "levels of nesting");

    // The magic number, two pickles of `None`, tuples within tuples, and an empty list of storages.
    let magic = &std::fs::read(fixture("unzipped.pth")).unwrap()[..15];
    let tuples = [magic, b"N.N.)", &[0x85; 10_000], b".]."].concat();
    assert_too_large(read("model.pth", tuples), "levels of nesting");
}

#[test]
fn what_is_packed_has_a_largest_size() {
    let unpacking_to = |bytes: u32| {
        let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
        packer.write_all(&[14, bytes].map(u32::to_le_bytes).concat()).unwrap();
        let packed = packer.finish().unwrap();
        let header = &std::fs::read(fixture("v6.mat")).unwrap()[..128];
        let tag = [15, packed.len() as u32].map(u32::to_le_bytes).concat();
        read("model.mat", [header, &tag, &packed].concat())
    };
    assert_too_large(unpacking_to(u32::MAX), "unpacks to");
    assert_too_large(unpacking_to(1 << 29), "the limit for a file of its size is 256 MiB");

    // An entry's unpacked size is 24 bytes into its record in the archive's directory.
    let mut archive = std::fs::read(fixture("plain.pth")).unwrap();
    let record = archive.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
    archive[record + 24..][..4].copy_from_slice(&(1u32 << 31).to_le_bytes());
    assert_too_large(read("model.pth", archive), "unpacks to");
}
