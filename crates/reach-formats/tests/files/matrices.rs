use ndarray::{Array2, array};
use reach_formats::{ErrorKind, FormatError};

use crate::folder::{Folder, assert_fails, npy, utf16};

fn a_from(content: impl AsRef<[u8]>) -> Result<Array2<f64>, FormatError> {
    let folder = Folder::new();
    folder.write("a.data", content);
    Ok(folder.edited("[[1.0, 0.25], [-0.5, 1.0]]", "'a.data'")?.system().plant().a().to_owned())
}

fn b_from(content: impl AsRef<[u8]>) -> Result<Array2<f64>, FormatError> {
    let folder = Folder::new();
    folder.write("b.data", content);
    Ok(folder.edited("[[0.5], [1.0]]", "{ path = 'b.data' }")?.system().plant().b().to_owned())
}

#[test]
fn every_way_to_save_a_table_gives_the_same_matrix() {
    let a = array![[1.0, 0.25], [-0.5, 1.0]];
    let tables = [
        "1,0.25\n-0.5,1",
        "\u{FEFF}1.0, 0.25\r\n\r\n-0.5, 1.0\r\n,\r\n",
        "1\t0.25\n-0.5\t1\n",
        "1\t0,25\n-0,5\t1\n",
        "   1.0000000e+00   2.5000000e-01\n  -5.0000000D-01   1.0000000e+00\n",
        "1;0,25\n\u{2212}0,5;1\n",
        "1;0,250;\n-0,500;1;\n",
        "1 0.25;\n-0.5 1;\n",
        "sep=|\n1|0.25\n-0.5|1\n",
        "\"1\",\"0,25\"\n\"-0,5\",\"1\"\n",
        "Matrix A; 2 x 2 in SI units\n\nx1,x2\n1,0.25,\n-0.5,+1,\n",
        "Plant of 2024\nx 1 y 2\n1 0.25\n-0.5 1\n",
        "# a comment, 1\n1,0.25\n% another\n-0.5,1\n",
        ",x,v\nx,1,0.25\nv,-0.5,1\n",
        ",0,1\n0,1.0,0.25\n1,-0.5,1.0\n",
        "0,1\n1.0,0.25\n-0.5,1.0\n",
        "\"\",\"V1\",\"V2\"\n\"1\",1,0.25\n\"2\",-0.5,1\n",
        "```\n1,0.25\n-0.5,1\n```\n",
        ";;\n;1;0,25\n;-0,5;1\n",
    ];
    for table in tables {
        assert_eq!(a_from(table), Ok(a.clone()), "{table}");
    }
    assert_eq!(a_from(utf16("\u{FEFF}1\t0.25\r\n-0.5\t1\r\n", u16::to_le_bytes)), Ok(a.clone()));
    assert_eq!(a_from(b"L\xE4nge,H\xF6he\n1,0.25\n-0.5,1"), Ok(a));
}

#[test]
fn a_first_row_that_counts_up_is_data_where_the_shape_needs_it() {
    assert_eq!(a_from("0,1\n-2.5,0.5"), Ok(array![[0.0, 1.0], [-2.5, 0.5]]));
    assert_eq!(b_from("0\n0.5"), Ok(array![[0.0], [0.5]]));
}

#[test]
fn one_column_may_be_a_row_or_have_decimal_commas() {
    for table in ["0.5\n1", "0.5,1", "0,5;1", "u\n0,5\n1\n", "0,50\n1,00", "sep=;\n0,5\n1,0", "0\n0.5\n1.0"] {
        assert_eq!(b_from(table), Ok(array![[0.5], [1.0]]), "{table}");
    }
}

#[test]
fn a_damaged_or_ambiguous_table_is_refused_with_its_line() {
    let cases = [
        ("1,0.25\n-0.5,abc", "a.data:2: plant.a: column 2 holds `abc`"),
        ("1,O.25\n-0.5,1\n0,0", "a.data:1: plant.a: column 2 holds `O.25`"),
        ("l,0.25\n-0.5,1\n0,0", "a.data:1: plant.a: column 1 holds `l`"),
        ("1m,0.25m\n-0.5,1\n0,0", "a.data:1: plant.a: column 1 holds `1m`"),
        ("x2,x1\n1,0.25\n-0.5,1", "a.data:1: plant.a: the labels run `x2, x1`, but the states run `x1, x2`"),
        ("#N/A,0.25\n-0.5,1\n0,0", "a.data:1:"),
        ("1,0.25\n,1", "column 1 is empty"),
        ("1,0.25\n-0.5", "a.data:2: plant.a: this row has 1 number"),
        ("1,NaN\n-0.5,1", "`NaN`, which is not a number"),
        ("1,1e999\n-0.5,1", "too large"),
        ("1;0,25\n1.500;1", "unclear which mark is decimal"),
        ("1\t1,250\n2\t1", "a comma before three digits"),
        ("1;1.234,5\n2;1", "thousands separator"),
        ("x,y\n", "no row of numbers"),
        ("", "no row of numbers"),
        ("PK\x03\x04", "save the matrix as CSV"),
    ];
    for (table, expected) in cases {
        assert_fails(a_from(table), expected);
    }
    assert_fails(b_from("0,5\n1,0"), "decimal comma");
}

#[test]
fn labels_must_keep_the_order_of_the_states() {
    let folder = Folder::new();
    let read = |table: &str| {
        folder.write("a.csv", table);
        folder.edited("[[1.0, 0.25], [-0.5, 1.0]]", "'a.csv'\nstates = ['p', 'v']")
    };
    assert_eq!(read("state,P,V\np,1,2\nv,3,4").unwrap().system().plant().a(), array![[1.0, 2.0], [3.0, 4.0]]);
    for table in ["v,p\nm/s,m\n1,2\n3,4", "state,V,P\np,1,2\nv,3,4", "v,1,2\np,3,4"] {
        assert_fails(read(table), "a.csv:1: plant.a: the labels run `v, p`");
    }
}

#[test]
fn numpy_files_are_read_in_each_order_and_type() {
    let a = array![[1.0, 2.0], [-3.0, 4.0]];
    let files = [
        npy("<f8", false, "(2, 2)", [1.0, 2.0, -3.0, 4.0].map(f64::to_le_bytes).as_flattened()),
        npy(">f4", true, "(2, 2)", [1.0, -3.0, 2.0, 4.0].map(f32::to_be_bytes).as_flattened()),
        npy("<i8", false, "(2L, 2L)", [1, 2, -3, 4].map(i64::to_le_bytes).as_flattened()),
        npy("|i1", false, "(2, 2)", &[1, 2, 253, 4]),
    ];
    for file in files {
        assert_eq!(a_from(file), Ok(a.clone()));
    }
    assert_eq!(b_from(npy("|u1", false, "(2,)", &[7, 253])), Ok(array![[7.0], [253.0]]));
}

#[cfg(feature = "mat")]
#[test]
fn a_matlab_variable_is_the_one_named_or_the_one_like_the_key() {
    let file = std::fs::read(crate::folder::fixture("plant.mat")).unwrap();
    assert_eq!(a_from(&file), Ok(array![[1.0, 0.25], [-0.5, 1.0]]));
    assert_eq!(b_from(&file), Ok(array![[0.5], [1.0]]));

    let folder = Folder::new();
    folder.write("plant.mat", &file);
    let with_e = |value: &str| folder.edited("b =", &format!("e = {value}\nb ="));
    let problem = with_e("{ path = 'plant.mat', variable = 'gravity' }").unwrap();
    assert_eq!(problem.system().plant().e(), array![0.0, -2.0]);
    assert_fails(with_e("'plant.mat'"), "`A`, `B`, `gravity`");
    assert_fails(with_e("{ path = 'plant.mat', variable = 'g' }"), "no variable `g`");
}

#[cfg(feature = "mat")]
#[test]
fn no_other_variable_stands_in_for_one_that_is_no_matrix() {
    let mut file = std::fs::read(crate::folder::fixture("plant.mat")).unwrap();
    // These bytes hold the classes of `A` and `gravity`, and 5 is that of a sparse matrix.
    (file[144], file[320]) = (5, 5);
    assert_fails(a_from(&file), "a.data: A");
}

#[test]
fn a_numpy_file_that_is_no_matrix_is_refused() {
    assert_fails(a_from(npy("<f8", false, "(2, 2)", &[0; 31])), "31");
    assert_fails(a_from(npy("|O", false, "(2, 2)", &[0; 32])), "astype(float)");
    assert_fails(a_from(npy("|u1", false, "(1, 2, 2)", &[0; 4])), "3 axes");
    let vast = a_from(npy("<f8", false, "(4294967296, 4294967296)", &[]));
    assert_eq!(vast.unwrap_err().kind(), ErrorKind::TooLarge);
}
