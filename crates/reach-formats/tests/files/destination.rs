use std::{fs, io};

use reach_formats::Destination;

use crate::folder::{Folder, assert_fails};

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::new();
    let path = folder.write("result.json", "old");
    let failing =
        |writer: &mut dyn io::Write| writer.write_all(&[0; 100_000]).and(Err(io::Error::other("full")));
    assert_fails(Destination::new(&path).unwrap().write(failing), "result.json: cannot write the file: full");
    assert_eq!(fs::read_to_string(path).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn a_place_that_cannot_take_a_file_is_refused_at_once() {
    let folder = Folder::new();
    assert_fails(Destination::new(folder.path("absent/result.json")), "does not exist");
    assert_fails(Destination::new(folder.path("")), "is a folder");
    assert_fails(Destination::new(folder.path("absent/")), "is a folder");
}

#[cfg(unix)]
#[test]
fn writing_follows_a_link_and_keeps_the_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    let (file, link) = (folder.write("file", "old"), folder.path("link"));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();

    let destination = Destination::new(&link).unwrap();
    assert!(destination.replaces(&file) && !destination.replaces(folder.path("other")));
    destination.write(|writer| writer.write_all(b"new")).unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(&file).unwrap(), "new");
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}
