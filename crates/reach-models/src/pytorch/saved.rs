//! What one call of `torch.save` writes: a pickle, and the storages of its tensors.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::pickle::{Id, Pickle};
use super::tensor::{self, View};
use crate::FormatError;
use crate::affine::Tensor;
use crate::archive::Archive;
use crate::cursor::Cursor;
use crate::format::ZIP_SIGNATURE;
use crate::limits::{self, Budget};
use crate::reading::element::{ByteOrder, Element, Stored};

/// The number that the older layout pickles first.
const MAGIC: [u8; 10] = [0x6C, 0xFC, 0x9C, 0x46, 0xF9, 0x20, 0x6A, 0xA8, 0x50, 0x19];
/// A few bytes of a pickle can expand one stored number to any shape. Models do that to small vectors only.
const REPEATED_ENTRIES: usize = 1 << 20;

/// The bytes that a [`Saved`] borrows from.
pub(super) struct Record<'a> {
    bytes: Cow<'a, [u8]>,
    /// The archive and the folder of the storages, unless they follow the pickle.
    zipped: Option<(Archive<'a>, String)>,
    order: ByteOrder,
    budget: &'a Budget,
}

/// A pickle whose tensors can be loaded. A storage is unpacked when it is first needed.
pub(super) struct Saved<'a> {
    pub(super) pickle: Pickle<'a>,
    record: &'a Record<'a>,
    plain: HashMap<&'a str, &'a [u8]>,
    unpacked: RefCell<HashMap<String, Vec<u8>>>,
    constants: RefCell<HashMap<Id, (Tensor, Element)>>,
}

/// The folder of an archive that `torch.save` wrote.
pub(super) fn folder(archive: &Archive) -> Result<String, FormatError> {
    archive.folder_of("data.pkl").ok_or_else(|| match archive.folder_of("archive_format") {
        Some(_) => FormatError::unsupported("`torch.export` wrote this file; export the model to ONNX"),
        None => not_pytorch(),
    })
}

impl<'a> Record<'a> {
    /// A file in either layout.
    pub(super) fn open(bytes: &'a [u8], budget: &'a Budget) -> Result<Self, FormatError> {
        if bytes.starts_with(ZIP_SIGNATURE) {
            let archive = Archive::open(bytes, budget)?;
            return Self::zipped(&archive, &folder(&archive)?, "data", budget);
        }
        if !bytes.windows(MAGIC.len()).take(16).any(|window| window == MAGIC) {
            return Err(not_pytorch());
        }
        Ok(Self { bytes: bytes.into(), zipped: None, order: ByteOrder::Little, budget })
    }

    /// The pickle `name.pkl` of an archive, whose storages are in the folder `name`.
    pub(super) fn zipped(
        archive: &Archive<'a>,
        folder: &str,
        name: &str,
        budget: &'a Budget,
    ) -> Result<Self, FormatError> {
        let mut archive = archive.clone();
        let order = format!("{folder}byteorder");
        let is_big = archive.has(&order) && archive.read(&order)? == b"big";
        let order = if is_big { ByteOrder::Big } else { ByteOrder::Little };
        let bytes = archive.read(&format!("{folder}{name}.pkl"))?.into();
        Ok(Self { bytes, zipped: Some((archive, format!("{folder}{name}/"))), order, budget })
    }

    pub(super) fn parse(&self) -> Result<Saved<'_>, FormatError> {
        let mut input = Cursor { rest: &self.bytes, order: ByteOrder::Little };
        let mut next = || Pickle::read(&mut input, self.budget);
        let mut plain = HashMap::new();
        let pickle = if self.zipped.is_some() {
            next()?
        } else {
            // A magic number, a version, the platform, the object and the storages' keys; then the storages.
            let [_, _, _, pickle, keys] = [next()?, next()?, next()?, next()?, next()?];
            let elements: HashMap<_, _> =
                pickle.ids().filter_map(|id| tensor::storage(&pickle, id)).collect();
            for &key in &keys.get(keys.root).items {
                let (key, element) =
                    keys.text(key).and_then(|key| elements.get_key_value(key)).ok_or_else(no_storage)?;
                let length = input.unsigned(8)?.saturating_mul(element.size() as u64);
                plain.insert(*key, input.take(length)?);
            }
            pickle
        };
        Ok(Saved { pickle, record: self, plain, unpacked: RefCell::default(), constants: RefCell::default() })
    }
}

impl<'a> Saved<'a> {
    pub(super) fn budget(&self) -> &'a Budget {
        self.record.budget
    }

    /// Refuses tensors that are too large together, before any of them is loaded.
    pub(super) fn check_size(&self, tensors: impl Iterator<Item = Id>) -> Result<(), FormatError> {
        let views: Vec<_> = tensors.filter_map(|id| View::of(&self.pickle, id).ok()).collect();
        limits::check_weights(views.iter().map(|view| &view.shape))?;
        let repeats = views.iter().map(View::repeats).sum::<Result<_, _>>()?;
        limits::at_most(repeats, REPEATED_ENTRIES, "entries of expanded tensors that repeat stored ones")
    }

    /// The shape of a tensor, or `None` for any other object.
    pub(super) fn shape(&self, id: Id) -> Option<Vec<usize>> {
        View::of(&self.pickle, id).ok().map(|view| view.shape)
    }

    pub(super) fn load(&self, id: Id) -> Result<Stored, FormatError> {
        let Record { zipped, order, budget, .. } = self.record;
        self.check_size([id].into_iter())?;
        let view = View::of(&self.pickle, id)?;
        let Some((archive, folder)) = zipped else {
            return view.load(self.plain.get(view.key).ok_or_else(no_storage)?, *order, budget);
        };
        match self.unpacked.borrow_mut().entry(view.key.to_owned()) {
            Entry::Occupied(known) => view.load(known.get(), *order, budget),
            Entry::Vacant(new) => {
                view.load(new.insert(archive.clone().read(&format!("{folder}{}", view.key))?), *order, budget)
            }
        }
    }

    /// A tensor as constants, which are made once however often a model reads them.
    pub(super) fn constants(&self, id: Id) -> Result<(Tensor, Element), FormatError> {
        if let Some(known) = self.constants.borrow().get(&id) {
            return Ok(known.clone());
        }
        let Stored { shape, values, element } = self.load(id)?;
        let loaded = (Tensor::constants(&shape, &values, self.budget())?, element);
        self.constants.borrow_mut().insert(id, loaded.clone());
        Ok(loaded)
    }
}

fn no_storage() -> FormatError {
    FormatError::unsupported("a storage is missing, or does not hold real numbers")
}

fn not_pytorch() -> FormatError {
    FormatError::unsupported(
        "`torch.save` did not write this file; save the model with `torch.save(model.state_dict(), path)`",
    )
}
