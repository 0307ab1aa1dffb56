//! A problem file as a plain simulator, which shares no code with the product.

use std::fs;
use std::path::Path;

use ndarray::{Array1, Array2, Axis, concatenate, s};
use serde_json::Value;

use super::{list, numbers};

pub(crate) struct Simulator {
    pub(crate) problem: Value,
    /// `[a b e]`, which multiplies the state, the control and a one.
    plant: Array2<f64>,
    layers: Vec<(Array2<f64>, Array1<f64>)>,
}

impl Simulator {
    pub(crate) fn read(path: &Path) -> Self {
        // JSON has no infinity, and the largest finite number serves as well for a bound.
        let text = fs::read_to_string(path).unwrap().replace("inf,", "1e308,").replace("inf]", "1e308]");
        let problem: Value = toml::from_str(&text).unwrap();
        let file = |name: &Value| fs::read(path.with_file_name(name.as_str().unwrap())).unwrap();
        let plant_matrix = |key: &str| match &problem["plant"][key] {
            name @ Value::String(_) => from_csv(&String::from_utf8(file(name)).unwrap()),
            rows => matrix(rows),
        };
        let (a, b) = (plant_matrix("a"), plant_matrix("b"));
        let e = problem["plant"].get("e").map_or(Array1::zeros(a.nrows()), vector);
        let mut plant = concatenate![Axis(1), a, b, e.insert_axis(Axis(1))];
        if let Some(period) = problem["plant"]["sample_time"].as_f64() {
            plant = hold(&plant, period);
        }
        let layers = read_layers(&file(&problem["controller"]["path"]));
        Self { problem, plant, layers }
    }

    /// The successor of each row of `states`. `noise` gives a kind's rows, if the problem has that kind.
    pub(crate) fn step(
        &self,
        states: &Array2<f64>,
        mut noise: impl FnMut(&str, &Value) -> Array2<f64>,
    ) -> Array2<f64> {
        let mut disturb = |values: Array2<f64>, kind: &str| match self.problem["noise"].get(kind) {
            Some(bounds) => values + noise(kind, bounds),
            None => values,
        };
        let controller = &self.problem["controller"];
        let mut signal = disturb(states.clone(), "sensor");
        for (i, (weight, bias)) in self.layers.iter().enumerate() {
            signal = signal.dot(&weight.t()) + bias;
            let (key, default) = if i + 1 < self.layers.len() {
                ("activation", "relu")
            } else {
                ("output_activation", "identity")
            };
            match controller[key].as_str().unwrap_or(default) {
                "relu" => signal.mapv_inplace(|x| x.max(0.0)),
                "tanh" => signal.mapv_inplace(f64::tanh),
                other => assert_eq!(other, "identity"),
            }
        }
        if let Some(limits) = controller.get("saturation") {
            signal.zip_mut_with(&vector(&limits["lower"]), |u, &lower| *u = u.max(lower));
            signal.zip_mut_with(&vector(&limits["upper"]), |u, &upper| *u = u.min(upper));
        }
        let joined = concatenate![Axis(1), *states, signal, Array2::ones((states.nrows(), 1))];
        disturb(joined.dot(&self.plant.t()), "process")
    }
}

pub(crate) fn vector(value: &Value) -> Array1<f64> {
    numbers(value).into()
}

pub(crate) fn matrix(value: &Value) -> Array2<f64> {
    stack(list(value).iter().map(numbers))
}

pub(crate) fn stack(rows: impl IntoIterator<Item = Vec<f64>>) -> Array2<f64> {
    let rows: Vec<_> = rows.into_iter().collect();
    Array2::from_shape_vec((rows.len(), rows[0].len()), rows.concat()).unwrap()
}

fn from_csv(text: &str) -> Array2<f64> {
    stack(text.lines().map(|line| line.split(',').map(|cell| cell.trim().parse().unwrap()).collect()))
}

/// The zero-order hold, by integrating the plant's flow with many Runge-Kutta steps.
fn hold(plant: &Array2<f64>, period: f64) -> Array2<f64> {
    const STEPS: u32 = 500;
    let (states, h) = (plant.nrows(), period / f64::from(STEPS));
    let mut forcing = plant.clone();
    forcing.slice_mut(s![.., ..states]).fill(0.0);
    let slope = |flow: &Array2<f64>| plant.slice(s![.., ..states]).dot(flow) + &forcing;
    (0..STEPS).fold(Array2::from_shape_fn(plant.dim(), |(i, j)| f64::from(i == j)), |flow, _| {
        let first = slope(&flow);
        let second = slope(&(&flow + h / 2.0 * &first));
        let third = slope(&(&flow + h / 2.0 * &second));
        let fourth = slope(&(&flow + h * &third));
        flow + h / 6.0 * (first + 2.0 * (second + third) + fourth)
    })
}

/// The layers of a safetensors file, in the order of the numbers in their keys.
fn read_layers(bytes: &[u8]) -> Vec<(Array2<f64>, Array1<f64>)> {
    let (length, rest) = bytes.split_first_chunk().unwrap();
    let (header, data) = rest.split_at(u64::from_le_bytes(*length) as usize);
    let header: Value = serde_json::from_slice(header).unwrap();
    let tensor = |key: String| {
        let entry = header.get(key)?;
        let span = numbers(&entry["data_offsets"]);
        let data = &data[span[0] as usize..span[1] as usize];
        Some(match entry["dtype"].as_str() {
            Some("F32") => data.as_chunks().0.iter().map(|&raw| f64::from(f32::from_le_bytes(raw))).collect(),
            _ => data.as_chunks().0.iter().map(|&raw| f64::from_le_bytes(raw)).collect::<Array1<f64>>(),
        })
    };
    let layer = |number: usize| {
        let (weight, bias) = (tensor(format!("{number}.weight"))?, tensor(format!("{number}.bias"))?);
        let shape = (bias.len(), weight.len() / bias.len());
        Some((weight.into_shape_with_order(shape).unwrap(), bias))
    };
    (0..header.as_object().unwrap().len()).filter_map(layer).collect()
}
