//! No damage to a file causes a panic, and each refusal names the file.

use fastrand::Rng;
use reach_formats::FormatError;

use crate::folder::{Folder, NONLINEAR, PROBLEM, RESULTS, fixture, npy, utf16};

const MUTANTS: usize = 1500;
const TOKENS: [&str; 20] = [
    "inf",
    "nan",
    "-",
    "1e308",
    "0",
    "99999999999999999999",
    "[",
    "]",
    "[]",
    "{}",
    "\"",
    ",",
    ";",
    "\t",
    "\n",
    "\n\n",
    "#",
    "\u{E9}",
    "sep=",
    ".",
];

#[test]
fn damaged_problem_files_never_panic() {
    let folder = Folder::new();
    let tables = "[noise]\nprocess = { lower = [-1, -2], upper = [3, 4] }\n[template]\nnormals = [[1, 0], [0, 1]]\n\
                  [[avoid]]\nsteps = [1, 2]\nlower = [0, -inf]\nupper = [1, inf]\n[[require]]\nnormals = [[1, 0]]\noffsets = [9]\n";
    let triangle = "normals = [[-1, 0], [0, -1], [1, 1]]\noffsets = [0, 0, 2]";
    let other = PROBLEM
        .replace("b =", "sample_time = 0.5\nb =")
        .replace("lower = [2.5, -0.25]\nupper = [3.0, 0.25]", triangle);
    let seeds =
        [format!("{PROBLEM}{tables}").into_bytes(), other.into_bytes(), utf16(PROBLEM, u16::to_le_bytes)];
    survive(&seeds, |mutant| folder.problem(mutant).map(drop));
}

#[test]
fn damaged_nonlinear_problem_files_never_panic() {
    let folder = Folder::new();
    let escaped =
        NONLINEAR.replace(r#""torque + wind + gust""#, "\"\"\"\n\\u0074orque \\\n  + wind\\t+ gust\"\"\"");
    let linear = format!("{PROBLEM}[[visit]]\nconditions = ['x1^2 + x2^2 <= 1', 'min(x1, t) >= 0']");
    survive(&[NONLINEAR.into(), escaped.into(), linear.into()], |mutant| {
        folder.any_problem(mutant).map(drop)
    });
}

#[test]
fn damaged_matrix_files_never_panic() {
    let folder = Folder::new();
    let seeds = [
        b"title\n,x,v\n0,1.0,0.25\n1,-0.5,1.0\n".to_vec(),
        b"sep=;\n\"1\";0,25\n-0,5;1;\n".to_vec(),
        b"0\t1\n1.0\t0.25\n-0.5\t1.0\n".to_vec(),
        npy("<f8", false, "(2, 2)", &[0; 32]),
    ];
    survive(&seeds, |mutant| {
        folder.write("a.data", mutant);
        folder.edited("[[1.0, 0.25], [-0.5, 1.0]]", "'a.data'").map(drop)
    });
}

#[test]
fn damaged_result_files_never_panic() {
    let folder = Folder::new();
    let seeds = RESULTS.map(|name| std::fs::read(fixture(name)).unwrap());
    survive(&seeds, |mutant| folder.result(mutant).map(drop));
    survive(&[std::fs::read(fixture("nonlinear.json")).unwrap()], |mutant| folder.result(mutant).map(drop));
}

fn survive(seeds: &[Vec<u8>], read: impl Fn(&[u8]) -> Result<(), FormatError>) {
    seeds.iter().for_each(|seed| read(seed).unwrap());
    let mut rng = Rng::with_seed(4);
    let mut refused = 0;
    for seed in seeds.iter().cycle().take(MUTANTS) {
        let mut mutant = seed.clone();
        for _ in 0..rng.usize(1..4) {
            let start = rng.usize(..=mutant.len());
            let end = mutant.len().min(start + rng.usize(..4));
            match rng.usize(..8) {
                0 => mutant.truncate(start),
                1 | 2 => drop(mutant.splice(start..end, [rng.u8(..)])),
                3 => drop(mutant.drain(start..end)),
                _ => drop(mutant.splice(start..end, TOKENS[rng.usize(..TOKENS.len())].bytes())),
            }
        }
        if let Err(error) = read(&mutant) {
            assert!(error.path().is_some(), "`{error}` names no file");
            refused += 1;
        }
    }
    assert!((1..MUTANTS).contains(&refused), "the mutants should reach both outcomes");
}
