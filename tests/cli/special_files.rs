//! Links, FIFOs, devices and odd names.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use crate::support::{CHUNK, Dir, packed, run, text};

#[test]
fn no_link_or_redirection_makes_an_input_the_output() {
    let dir = Dir::with(&[("f", b"data")]);
    dir.shell("ln f hard; ln -s f soft").ok();
    for script in [
        "f -o hard",
        "f -o soft",
        "soft -o f",
        "-o f < f",
        "-c f >> f",
    ] {
        dir.shell(&format!("huff zip -f {script}"))
            .fails(&["is the input itself"]);
    }
    dir.has("f", b"data");
    dir.holds("f hard soft");
}

#[test]
fn force_replaces_a_link_and_never_its_target() {
    for target in ["precious", "folder", "nowhere", "fifo"] {
        let dir = Dir::with(&[
            ("f", b"data"),
            ("precious", b"keep"),
            ("folder/inside", b""),
        ]);
        dir.shell(&format!("mkfifo fifo; ln -s {target} f.huff"))
            .ok();
        dir.huff("zip f").fails(&["f.huff"]);
        assert!(dir.path("f.huff").is_symlink());
        dir.huff("zip -f f").ok();
        assert!(!dir.path("f.huff").is_symlink());
        dir.has("f.huff", &packed(b"data"));
        dir.has("precious", b"keep");
        dir.holds("f f.huff precious folder/inside fifo");
    }
}

#[test]
fn a_named_device_or_fifo_is_written_into_and_left_as_it_is() {
    let zeros = vec![0; 2 * CHUNK];
    let dir = Dir::with(&[("f.huff", &packed(&zeros))]);
    dir.shell(
        "chmod 600 f.huff; mkfifo -m 644 fifo; cat fifo > got & huff unzip f.huff -o fifo; wait",
    )
    .ok();
    dir.has("got", &zeros);
    let fifo = fs::metadata(dir.path("fifo")).unwrap();
    assert!(fifo.file_type().is_fifo() && fifo.mode() & 0o777 == 0o644);
    dir.huff("unzip f.huff -o /dev/null").ok();
    assert!(
        fs::metadata("/dev/null")
            .unwrap()
            .file_type()
            .is_char_device()
    );
    dir.shell("huff unzip f.huff -o /dev/stdout > redirected")
        .ok();
    dir.has("redirected", &zeros);
    dir.holds("f.huff fifo got redirected");
}

#[test]
fn a_fifo_that_happens_to_have_the_output_name_is_left_alone() {
    let dir = Dir::with(&[("f", b"data")]);
    dir.shell("mkfifo f.huff; huff zip -f f")
        .fails(&["f.huff is not a regular file"]);
    dir.holds("f f.huff");
}

#[test]
fn rm_is_refused_when_the_output_is_not_a_file() {
    let dir = Dir::with(&[("f", b"data")]);
    dir.shell("mkfifo fifo").ok();
    for output in ["/dev/null", "fifo", "/dev/stdout"] {
        dir.huff(&format!("zip --rm f -o {output}"))
            .fails(&["--rm is refused"]);
    }
    dir.holds("f fifo");
}

#[test]
fn a_named_link_is_followed_but_not_removed() {
    let dir = Dir::with(&[("f", b"data")]);
    dir.shell("ln -s f link; huff zip --rm link")
        .fails(&["link: not removed", "symbolic link"]);
    dir.has("link.huff", &packed(b"data"));
    dir.holds("f link link.huff");
}

#[test]
fn rm_removes_each_hard_link_that_it_is_given() {
    let dir = Dir::with(&[("a", &text(CHUNK))]);
    dir.shell("ln a b; huff zip -T2 --rm a b").ok();
    dir.holds("a.huff b.huff");
}

#[test]
fn recursion_follows_no_link_and_opens_no_fifo() {
    let dir = Dir::with(&[("d/f", b"data"), ("outside/g", b"data")]);
    dir.shell(
        "ln -s ../outside d/folder; ln -s f d/file; ln -s . d/loop; mkfifo d/fifo; huff zip -r d",
    )
    .ok();
    dir.holds("d/f d/f.huff d/folder d/file d/loop d/fifo outside/g");
}

#[test]
fn inputs_without_a_size_are_read_to_the_end() {
    let data = text(2 * CHUNK);
    let dir = Dir::with(&[("f", &data)]);
    assert!(dir.shell("huff unzip -c <(huff zip -c <(cat f))").ok() == data);
    let ran = dir.shell("mkfifo fifo; cat f > fifo & huff zip --rm fifo");
    ran.fails(&["not removed", "not a regular file"]);
    dir.has("fifo.huff", &packed(&data));
    dir.holds("f fifo fifo.huff");
    if cfg!(target_os = "linux") {
        assert_eq!(
            dir.huff("zip -c /proc/version").ok(),
            packed(&dir.read("/proc/version"))
        );
    }
}

#[test]
fn any_name_works_and_is_escaped_in_messages() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;
    let mut names = vec![(&b"new\nline\x1b[2J"[..], r"new\nline\x1b[2J")];
    // The file systems of macOS take only UTF-8.
    if cfg!(target_os = "linux") {
        names.push((b"caf\xe9", r"caf\xe9"));
    }
    for (name, shown) in names {
        let (dir, name) = (Dir::with(&[]), OsStr::from_bytes(name));
        run(dir.command("zip").arg(name)).fails(&[shown]);
        dir.write(name, b"data");
        assert!(
            run(dir.command("zip -v --rm").arg(name))
                .exits(0)
                .starts_with(shown)
        );
        dir.huff("unzip -r --rm .").ok();
        dir.has(name, b"data");
    }
}

#[test]
fn the_longest_name_works_and_a_longer_one_is_a_clear_error() {
    let (fits, too_long) = ("a".repeat(250), "b".repeat(254));
    let dir = Dir::with(&[(&fits, b"data"), (&too_long, b"data")]);
    dir.huff(&format!("zip {fits}")).ok();
    dir.huff(&format!("zip -f {fits}")).ok();
    dir.huff(&format!("zip --rm {too_long}"))
        .fails(&["name too long", "-o"]);
    dir.holds(&format!("{fits} {fits}.huff {too_long}"));
}
