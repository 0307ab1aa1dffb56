//! A curved region as the JSON that `slices.js` evaluates. The page may not compile code, so it interprets a tape.

use reach_dynamics::{Function, Node};
use serde_json::{Value, json};

use crate::curved::Slices;

/// The page numbers only the variables that are read: `variables` gives each one's number in the scene.
pub(super) fn of(slices: &Slices) -> Value {
    let nodes = slices.tape.nodes().iter().map(|&node| match node {
        Node::Constant(value) => json!([operation(node), value]),
        Node::Pi => json!([operation(node), std::f64::consts::PI]),
        Node::Variable(variable) => {
            json!([operation(node), slices.read.iter().position(|&read| read == variable as usize)])
        }
        _ => std::iter::once(json!(operation(node))).chain(node.operands().map(Value::from)).collect(),
    });
    let read = |anchor: &Vec<f64>| Vec::from_iter(slices.read.iter().map(|&variable| anchor[variable]));
    json!({
        "nodes": Vec::from_iter(nodes),
        "slacks": slices.tape.outputs(),
        "variables": slices.read,
        "names": Vec::from_iter(slices.read.iter().map(|&variable| &slices.names[variable])),
        "time": slices.time(),
        "anchors": Vec::from_iter(slices.anchors.iter().map(read)),
        "decisive": slices.decisive,
    })
}

/// The name of a node's operation in `slices.js`.
fn operation(node: Node) -> &'static str {
    match node {
        Node::Constant(_) | Node::Pi => "constant",
        Node::Variable(_) => "variable",
        Node::Add(..) => "add",
        Node::Subtract(..) => "subtract",
        Node::Multiply(..) => "multiply",
        Node::Divide(..) => "divide",
        Node::Negate(..) => "negate",
        Node::Square(..) => "square",
        Node::Power(..) => "power",
        Node::Abs(..) => "abs",
        Node::Min(..) => "min",
        Node::Max(..) => "max",
        Node::Apply(Function::Sin, _) => "sin",
        Node::Apply(Function::Cos, _) => "cos",
        Node::Apply(Function::Tan, _) => "tan",
        Node::Apply(Function::Exp, _) => "exp",
        Node::Apply(Function::Log, _) => "log",
        Node::Apply(Function::Sqrt, _) => "sqrt",
        Node::Apply(Function::Tanh, _) => "tanh",
        Node::Apply(Function::Atan, _) => "atan",
    }
}
