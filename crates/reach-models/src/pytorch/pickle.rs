//! Python's pickles as inert data. A call is recorded with its arguments, and never made.

use std::collections::HashMap;

use crate::cursor::Cursor;
use crate::limits::Budget;
use crate::reading::element::{ByteOrder, Element};
use crate::{FloatType, FormatError};

/// The work of an instruction.
const INSTRUCTION_COST: usize = 64;
/// The memory of an instruction. It may make an object, in a list that doubles as it grows.
const INSTRUCTION_BYTES: usize = 2 * size_of::<Object>();

/// An object's place in its [`Pickle`]. Objects may hold each other in cycles.
pub(super) type Id = usize;

#[derive(Debug)]
pub(super) struct Pickle<'a> {
    objects: Vec<Object<'a>>,
    pub(super) root: Id,
}

#[derive(Debug)]
pub(super) struct Object<'a> {
    pub(super) kind: Kind<'a>,
    /// A sequence's items, or a mapping's keys and values by turns.
    pub(super) items: Vec<Id>,
    pub(super) state: Option<Id>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind<'a> {
    Other,
    None,
    Bool(bool),
    Integer(i64),
    Float(f64),
    Text(&'a str),
    Bytes(&'a [u8]),
    Sequence,
    Mapping,
    Global {
        module: &'a str,
        name: &'a str,
    },
    Call {
        callable: Id,
        arguments: Id,
    },
    /// A reference to data outside the pickle.
    Persistent(Id),
}

impl<'a> Pickle<'a> {
    /// Reads one pickle, and leaves `input` at its end.
    pub(super) fn read(input: &mut Cursor<'a>, budget: &Budget) -> Result<Self, FormatError> {
        let mut machine = Machine::default();
        loop {
            budget.spend(INSTRUCTION_COST)?;
            budget.keep(INSTRUCTION_BYTES)?;
            match input.unsigned(1)? as u8 {
                b'.' => return Ok(Self { root: machine.pop()?, objects: machine.objects }),
                opcode => machine.step(opcode, input)?,
            }
        }
    }

    pub(super) fn get(&self, id: Id) -> &Object<'a> {
        &self.objects[id]
    }

    pub(super) fn ids(&self) -> std::ops::Range<Id> {
        0..self.objects.len()
    }

    pub(super) fn text(&self, id: Id) -> Option<&'a str> {
        if let Kind::Text(text) = self.get(id).kind { Some(text) } else { None }
    }

    pub(super) fn size(&self, id: Id) -> Option<usize> {
        if let Kind::Integer(value) = self.get(id).kind { value.try_into().ok() } else { None }
    }

    /// The module and name of a class or function.
    pub(super) fn global(&self, id: Id) -> Option<(&'a str, &'a str)> {
        let id = match self.get(id).kind {
            // Old versions store a module's class as ("module", class, file, source).
            Kind::Persistent(reference) => *self.get(reference).items.get(1)?,
            _ => id,
        };
        if let Kind::Global { module, name } = self.get(id).kind { Some((module, name)) } else { None }
    }

    /// The module, the name and the arguments of what would be called.
    pub(super) fn call(&self, id: Id) -> Option<(&'a str, &'a str, &[Id])> {
        let Kind::Call { callable, arguments } = self.get(id).kind else { return None };
        self.global(callable).map(|(module, name)| (module, name, self.get(arguments).items.as_slice()))
    }

    /// The value of a mapping under a key that is text. As in Python, the last one counts.
    pub(super) fn entry(&self, mapping: Id, key: &str) -> Option<Id> {
        self.entries(mapping).filter(|&(found, _)| self.text(found) == Some(key)).last().map(|entry| entry.1)
    }

    /// An attribute of an instance whose state is a mapping.
    pub(super) fn attribute(&self, instance: Id, name: &str) -> Option<Id> {
        self.entry(self.get(instance).state?, name)
    }

    /// The full name of an instance's class, or of a class or function itself.
    pub(super) fn name_of(&self, id: Id) -> Option<String> {
        let (module, name) = self.global(id).or_else(|| self.call(id).map(|call| (call.0, call.1)))?;
        Some(format!("{module}.{name}"))
    }

    /// A mapping's keys and values.
    pub(super) fn entries(&self, id: Id) -> impl Iterator<Item = (Id, Id)> {
        // Python 2 passes an ordered dictionary's entries to its constructor.
        let passed = match self.call(id) {
            Some((_, "OrderedDict", &[pairs])) => self.get(pairs).items.as_slice(),
            _ => &[],
        };
        let passed = passed.iter().filter_map(|&pair| self.get(pair).items.first_chunk());
        passed.chain(self.get(id).items.as_chunks().0).map(|&[key, value]| (key, value))
    }
}

#[derive(Default)]
struct Machine<'a> {
    objects: Vec<Object<'a>>,
    stack: Vec<Id>,
    marks: Vec<usize>,
    memo: HashMap<u64, Id>,
}

impl<'a> Machine<'a> {
    /// The opcodes are those of protocols 2 to 5, under the names that `pickletools` gives them.
    fn step(&mut self, opcode: u8, input: &mut Cursor<'a>) -> Result<(), FormatError> {
        let mut counted = |size| input.unsigned(size).and_then(|length| input.take(length));
        let text = |bytes| str::from_utf8(bytes).map_or(Kind::Bytes(bytes), Kind::Text);
        let (kind, items) = match opcode {
            // NONE, NEWTRUE, NEWFALSE
            b'N' => (Kind::None, vec![]),
            0x88 | 0x89 => (Kind::Bool(opcode == 0x88), vec![]),
            // BININT1, BININT2, BININT, LONG1, LONG4, BINFLOAT
            b'K' => (Kind::Integer(input.unsigned(1)? as i64), vec![]),
            b'M' => (Kind::Integer(input.unsigned(2)? as i64), vec![]),
            b'J' => (long(input.take(4)?), vec![]),
            0x8A => (long(counted(1)?), vec![]),
            0x8B => (long(counted(4)?), vec![]),
            b'G' => {
                (Kind::Float(Element::Float(FloatType::F64).decode(input.take(8)?, ByteOrder::Big)), vec![])
            }
            // Strings and bytes, by the size of their length
            0x8C | b'U' => (text(counted(1)?), vec![]),
            b'X' | b'T' => (text(counted(4)?), vec![]),
            0x8D => (text(counted(8)?), vec![]),
            b'C' => (Kind::Bytes(counted(1)?), vec![]),
            b'B' => (Kind::Bytes(counted(4)?), vec![]),
            0x8E | 0x96 => (Kind::Bytes(counted(8)?), vec![]),
            // EMPTY_TUPLE, EMPTY_LIST, EMPTY_SET, TUPLE1 to 3, TUPLE, LIST, FROZENSET, EMPTY_DICT, DICT
            b')' | b']' | 0x8F => (Kind::Sequence, vec![]),
            0x85..=0x87 => (Kind::Sequence, self.last((opcode - 0x84).into())?),
            b't' | b'l' | 0x91 => (Kind::Sequence, self.since_mark()?),
            b'}' => (Kind::Mapping, vec![]),
            b'd' => (Kind::Mapping, self.since_mark()?),
            // GLOBAL, STACK_GLOBAL
            b'c' => (Kind::Global { module: line(input)?, name: line(input)? }, vec![]),
            0x93 => match [self.pop()?, self.pop()?].map(|id| self.objects[id].kind) {
                [Kind::Text(name), Kind::Text(module)] => (Kind::Global { module, name }, vec![]),
                _ => return Err(damaged("a global's name is not text")),
            },
            // REDUCE, NEWOBJ, NEWOBJ_EX, BINPERSID
            b'R' | 0x81 | 0x92 => {
                let parts = self.last(if opcode == 0x92 { 3 } else { 2 })?;
                (Kind::Call { callable: parts[0], arguments: parts[1] }, vec![])
            }
            b'Q' => (Kind::Persistent(self.pop()?), vec![]),
            _ => return self.rearrange(opcode, input),
        };
        self.stack.push(self.objects.len());
        self.objects.push(Object { kind, items, state: None });
        Ok(())
    }

    /// The instructions that make no object.
    fn rearrange(&mut self, opcode: u8, input: &mut Cursor) -> Result<(), FormatError> {
        match opcode {
            // PROTO, FRAME, READONLY_BUFFER
            0x80 => _ = input.take(1)?,
            0x95 => _ = input.take(8)?,
            0x98 => {}
            // MARK, POP, POP_MARK
            b'(' => self.marks.push(self.stack.len()),
            b'0' => _ = self.pop()?,
            b'1' => _ = self.since_mark()?,
            // BINPUT, LONG_BINPUT, MEMOIZE
            b'q' => _ = self.memo.insert(input.unsigned(1)?, self.top()?),
            b'r' => _ = self.memo.insert(input.unsigned(4)?, self.top()?),
            0x94 => _ = self.memo.insert(self.memo.len() as u64, self.top()?),
            // BINGET, LONG_BINGET
            b'h' | b'j' => {
                let known = self.memo.get(&input.unsigned(if opcode == b'h' { 1 } else { 4 })?);
                self.stack
                    .push(*known.ok_or_else(|| damaged("it refers to an object that it never stored"))?);
            }
            // APPEND, SETITEM, APPENDS, SETITEMS, ADDITEMS
            b'a' | b's' | b'e' | b'u' | 0x90 => {
                let items = match opcode {
                    b'a' => self.last(1)?,
                    b's' => self.last(2)?,
                    _ => self.since_mark()?,
                };
                let top = self.top()?;
                self.objects[top].items.extend(items);
            }
            // BUILD
            b'b' => {
                let (state, top) = (self.pop()?, self.top()?);
                self.objects[top].state = Some(state);
            }
            _ => return Err(damaged(format_args!("{opcode:#04x} is not an opcode that PyTorch writes"))),
        }
        Ok(())
    }

    fn top(&self) -> Result<Id, FormatError> {
        self.stack.last().copied().ok_or_else(underflow)
    }

    fn pop(&mut self) -> Result<Id, FormatError> {
        self.stack.pop().ok_or_else(underflow)
    }

    fn last(&mut self, count: usize) -> Result<Vec<Id>, FormatError> {
        Ok(self.stack.split_off(self.stack.len().checked_sub(count).ok_or_else(underflow)?))
    }

    fn since_mark(&mut self) -> Result<Vec<Id>, FormatError> {
        let count = self.marks.pop().and_then(|mark| self.stack.len().checked_sub(mark));
        self.last(count.ok_or_else(underflow)?)
    }
}

/// A little-endian integer in two's complement.
fn long(bytes: &[u8]) -> Kind<'static> {
    match bytes.len() {
        0 => Kind::Integer(0),
        size @ 1..=8 => Kind::Integer(Element::Signed(size).decode(bytes, ByteOrder::Little) as i64),
        _ => Kind::Other,
    }
}

fn line<'a>(input: &mut Cursor<'a>) -> Result<&'a str, FormatError> {
    let length = input.rest.iter().take_while(|&&byte| byte != b'\n').count();
    str::from_utf8(&input.take(length as u64 + 1)?[..length]).map_err(damaged)
}

fn underflow() -> FormatError {
    damaged("an instruction lacks its operands")
}

fn damaged(cause: impl std::fmt::Display) -> FormatError {
    FormatError::invalid(format_args!("the pickle is damaged: {cause}"))
}
