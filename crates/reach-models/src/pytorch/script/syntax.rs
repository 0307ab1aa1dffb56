//! The Python that TorchScript prints. It has calls in place of operators, and one statement to a line.

use crate::reading::words::quoted;
use crate::{FormatError, limits};

/// A line with its continuations, and the lines that are indented under it.
#[derive(Debug, Default)]
pub(super) struct Line {
    pub(super) text: String,
    pub(super) body: Vec<Line>,
}

#[derive(Debug)]
pub(super) enum Statement<'a> {
    Pass,
    If(Expression<'a>),
    /// `for name in range(count)`.
    For(&'a str, Expression<'a>),
    With(Expression<'a>),
    Return(Expression<'a>),
    /// A target that is a list unpacks the value.
    Assign(Expression<'a>, Expression<'a>),
    Evaluate(Expression<'a>),
}

#[derive(Debug)]
pub(super) enum Expression<'a> {
    Name(&'a str),
    Integer(i64),
    Float(f64),
    Text(&'a str),
    /// A list or a tuple.
    List(Vec<Self>),
    Attribute(Box<Self>, &'a str),
    Index(Box<Self>, Box<Self>),
    /// The arguments have names where they are keywords.
    Call(Box<Self>, Vec<(Option<&'a str>, Self)>),
}

/// A function's parameter, with its default.
pub(super) type Parameter<'a> = (&'a str, Option<Expression<'a>>);

impl Line {
    /// A file, as the body of an empty line.
    pub(super) fn of_file(source: &str) -> Result<Self, FormatError> {
        let mut open = vec![(0, Self::default())];
        let close = |open: &mut Vec<(usize, Self)>, level: usize| {
            while let [.., _, (last, _)] = open[..]
                && last >= level
                && let Some(((_, line), (_, parent))) = open.pop().zip(open.last_mut())
            {
                parent.body.push(line);
            }
        };
        let mut lines = source.lines().filter(|line| !line.trim().is_empty());
        while let Some(first) = lines.next() {
            let mut text = first.trim().to_owned();
            // Only a function's parameters run over several lines.
            while text.starts_with("def ")
                && text.ends_with(',')
                && let Some(next) = lines.next()
            {
                text.push_str(next.trim());
            }
            let level = 1 + first.len() - first.trim_start().len();
            close(&mut open, level);
            limits::deeper(open.len())?;
            open.push((level, Self { text, body: Vec::new() }));
        }
        close(&mut open, 1);
        Ok(open.pop().unwrap_or_default().1)
    }

    /// The class or function of this name among the lines under this one. `keyword` is `class` or `def`.
    pub(super) fn definition(&self, keyword: &str, name: &str) -> Option<&Self> {
        self.body.iter().rev().find(|line| {
            let rest =
                line.text.strip_prefix(keyword).and_then(|rest| rest.strip_prefix(' ')?.strip_prefix(name));
            rest.is_some_and(|rest| rest.starts_with(['(', ':']))
        })
    }

    /// The names of the functions among the lines under this one.
    pub(super) fn function_names(&self) -> impl Iterator<Item = &str> {
        self.body.iter().filter_map(|line| Some(line.text.strip_prefix("def ")?.split_once('(')?.0))
    }

    pub(super) fn statement(&self) -> Result<Statement<'_>, FormatError> {
        self.parse(|parser| {
            let statement = if parser.eat_word("pass") {
                Statement::Pass
            } else if parser.eat_word("return") {
                Statement::Return(parser.tuple()?)
            } else if parser.eat_word("if") {
                Statement::If(parser.header()?)
            } else if parser.eat_word("with") {
                Statement::With(parser.header()?)
            } else if parser.eat_word("for") {
                let name = parser.word()?;
                (parser.eat_word("in") && parser.eat_word("range")).then_some(())?;
                Statement::For(name, parser.header()?)
            } else {
                let first = parser.tuple()?;
                if parser.eat(":") {
                    parser.expression()?;
                }
                if parser.eat("=") {
                    Statement::Assign(first, parser.tuple()?)
                } else {
                    Statement::Evaluate(first)
                }
            };
            parser.rest.trim().is_empty().then_some(statement)
        })
    }

    /// The parameters of a `def`.
    pub(super) fn parameters(&self) -> Result<Vec<Parameter<'_>>, FormatError> {
        self.parse(|parser| {
            parser.rest = parser.rest.split_once('(')?.1;
            parser.items(")", |parser| {
                let name = parser.word()?;
                if parser.eat(":") {
                    parser.expression()?;
                }
                Some((name, if parser.eat("=") { Some(parser.expression()?) } else { None }))
            })
        })
    }

    pub(super) fn unsupported(&self) -> FormatError {
        FormatError::unsupported(format_args!(
            "the code {} is not supported; trace the model, or export it to ONNX",
            quoted(&self.text)
        ))
    }

    fn parse<'a, T>(&'a self, parse: impl FnOnce(&mut Parser<'a>) -> Option<T>) -> Result<T, FormatError> {
        parse(&mut Parser { rest: &self.text, depth: 0 }).ok_or_else(|| self.unsupported())
    }
}

struct Parser<'a> {
    rest: &'a str,
    /// The levels of the expression above the one that is being read.
    depth: usize,
}

impl<'a> Parser<'a> {
    /// An expression and the colon that opens a block.
    fn header(&mut self) -> Option<Expression<'a>> {
        self.expression().filter(|_| self.eat(":"))
    }

    /// One expression, or several with commas between or after them.
    fn tuple(&mut self) -> Option<Expression<'a>> {
        let first = self.expression()?;
        if !self.eat(",") {
            return Some(first);
        }
        let mut items = vec![first];
        while !self.rest.trim_start().starts_with([')', ']', '=']) && !self.rest.trim_start().is_empty() {
            items.push(self.expression()?);
            if !self.eat(",") {
                break;
            }
        }
        Some(Expression::List(items))
    }

    fn expression(&mut self) -> Option<Expression<'a>> {
        let outer = self.depth;
        self.depth = limits::deeper(self.depth).ok()?;
        let mut expression = self.atom()?;
        loop {
            expression = if self.eat(".") {
                Expression::Attribute(expression.into(), self.word()?)
            } else if self.eat("[") {
                Expression::Index(expression.into(), self.tuple().filter(|_| self.eat("]"))?.into())
            } else if self.eat("(") {
                Expression::Call(expression.into(), self.items(")", Self::argument)?)
            } else {
                self.depth = outer;
                return Some(expression);
            };
            self.depth = limits::deeper(self.depth).ok()?;
        }
    }

    fn atom(&mut self) -> Option<Expression<'a>> {
        if self.eat("[") {
            return self.items("]", Self::expression).map(Expression::List);
        }
        if self.eat("(") {
            return if self.eat(")") {
                Some(Expression::List(Vec::new()))
            } else {
                self.tuple().filter(|_| self.eat(")"))
            };
        }
        if self.eat("\"") {
            // Escapes stay as they are written. They can only make a name unknown.
            let mut is_escaped = false;
            let end = self.rest.find(|c| {
                let is_end = c == '"' && !is_escaped;
                is_escaped = c == '\\' && !is_escaped;
                is_end
            })?;
            let text = &self.rest[..end];
            self.rest = &self.rest[end + 1..];
            return Some(Expression::Text(text));
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '-') {
            let number = self.take(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))?;
            return number.parse().map(Expression::Integer).or(number.parse().map(Expression::Float)).ok();
        }
        self.word().map(Expression::Name)
    }

    fn argument(&mut self) -> Option<(Option<&'a str>, Expression<'a>)> {
        match self.expression()? {
            Expression::Name(name) if self.eat("=") => Some((Some(name), self.expression()?)),
            value => Some((None, value)),
        }
    }

    /// Items with commas between or after them, up to and with `end`.
    fn items<T>(&mut self, end: &str, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(end) {
            items.push(item(self)?);
            if !self.eat(",") {
                return self.eat(end).then_some(items);
            }
        }
        Some(items)
    }

    fn word(&mut self) -> Option<&'a str> {
        self.take(|c| c.is_alphanumeric() || c == '_')
    }

    fn eat_word(&mut self, word: &str) -> bool {
        let start = self.rest;
        let is_next = self.word() == Some(word);
        if !is_next {
            self.rest = start;
        }
        is_next
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, is_part: impl Fn(char) -> bool) -> Option<&'a str> {
        let rest = self.rest.trim_start();
        let taken;
        (taken, self.rest) = rest.split_at(rest.find(|c| !is_part(c)).unwrap_or(rest.len()));
        Some(taken).filter(|taken| !taken.is_empty())
    }
}
