//! The layout of `save -v7.3`: HDF5, with the axes reversed and each cell a reference into `#refs#`.

use std::collections::HashMap;

use hdf5_reader::group::Group;
use hdf5_reader::{Dataset, Datatype};

use super::value::{COMPLEX, Fields, OBJECT, Value};
use crate::limits::{self, Budget};
use crate::reading::element::{ByteOrder, Element};
use crate::{FloatType, FormatError, hdf5};

pub(super) fn variables(bytes: &[u8], budget: &Budget) -> Result<Fields, FormatError> {
    let root = hdf5::root(bytes)?;
    let (groups, datasets) =
        root.group("#refs#").map_or(Ok(Default::default()), |refs| hdf5::members(&refs, budget))?;
    let reader = Reader {
        groups: groups.into_iter().map(|group| (group.address(), group)).collect(),
        datasets: datasets.into_iter().map(|dataset| (dataset.address(), dataset)).collect(),
        budget,
    };
    reader.fields(&root, 0)
}

/// What references can lead to, by address.
struct Reader<'a> {
    groups: HashMap<u64, Group>,
    datasets: HashMap<u64, Dataset>,
    budget: &'a Budget,
}

impl Reader<'_> {
    fn fields(&self, group: &Group, depth: usize) -> Result<Fields, FormatError> {
        let (groups, datasets) = hdf5::members(group, self.budget)?;
        let groups = groups.iter().filter(|group| !group.name().starts_with('#'));
        let values = groups.map(|group| (group.name(), self.group(group, depth)));
        let values =
            values.chain(datasets.iter().map(|dataset| (dataset.name(), self.dataset(dataset, depth))));
        values
            .map(|(name, value)| Ok((name.to_owned(), value.map_err(|error| error.at_key(name))?)))
            .collect()
    }

    fn group(&self, group: &Group, depth: usize) -> Result<Value, FormatError> {
        let fields = self.fields(group, limits::deeper(depth)?)?;
        let Ok(rows) = group.attribute("MATLAB_sparse") else { return Ok(Value::Struct(fields)) };
        // A sparse matrix of zeros has neither rows nor values.
        let part = |name| {
            let found = fields.iter().find(|(field, _)| field == name);
            found.map_or(Ok(&[][..]), |(_, value)| value.matrix().map(|matrix| matrix.values.as_slice()))
        };
        let shape = [rows.read_as_f64().map_err(hdf5::fault)? as usize, part("jc")?.len().saturating_sub(1)];
        Value::sparse(
            shape,
            [part("ir")?, part("jc")?, part("data")?],
            Element::Float(FloatType::F64),
            self.budget,
        )
    }

    fn dataset(&self, dataset: &Dataset, depth: usize) -> Result<Value, FormatError> {
        self.budget.spend(hdf5::MEMBER_COST)?;
        let class =
            dataset.attribute("MATLAB_class").and_then(|class| class.read_string()).unwrap_or_default();
        match *dataset.dtype() {
            _ if dataset.attribute("MATLAB_empty").is_ok() => Ok(Value::Other("an empty array")),
            _ if dataset.attribute("MATLAB_object_decode").is_ok() => Ok(OBJECT),
            Datatype::Compound { .. } => Ok(COMPLEX),
            Datatype::Reference { size: size @ 1..=8, .. } => {
                let ((_, bytes), depth) = (hdf5::raw(dataset, self.budget)?, limits::deeper(depth)?);
                let addresses = bytes.chunks(size.into()).map(|address| ByteOrder::Little.unsigned(address));
                addresses.map(|address| self.cell(address, depth)).collect::<Result<_, _>>().map(Value::List)
            }
            _ => {
                let mut tensor = hdf5::tensor(dataset, self.budget)?;
                tensor.shape.reverse();
                tensor.shape.resize(tensor.shape.len().max(2), 1);
                Ok(match class.as_str() {
                    "char" => Value::text(&tensor.shape, &tensor.values),
                    _ => Value::numbers(&tensor.shape, &tensor.values, tensor.element),
                })
            }
        }
    }

    fn cell(&self, address: u64, depth: usize) -> Result<Value, FormatError> {
        match (self.datasets.get(&address), self.groups.get(&address)) {
            (Some(dataset), _) => self.dataset(dataset, depth),
            (_, Some(group)) => self.group(group, depth),
            _ => Err(FormatError::invalid("a cell refers to nothing")),
        }
    }
}
