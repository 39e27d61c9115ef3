//! `--base` and `huff train`.

use crate::support::{CHUNK, Dir, mentions, packed, text};

/// A base that is too large to be read whole, and a new version of it.
fn versions() -> (Vec<u8>, Vec<u8>) {
    let old = text(3 * CHUNK);
    let new = [&old[..CHUNK], b"inserted", &old[CHUNK + 100..]].concat();
    (old, new)
}

#[test]
fn every_command_takes_a_base() {
    let (old, new) = versions();
    let dir = Dir::with(&[("old", &old), ("new", &new)]);
    dir.huff("zip --rm --base old new").ok();
    assert!(dir.read("new.huff").len() < 300);
    dir.huff("test -D old new.huff").ok();
    assert!(dir.huff("cat -D old new.huff").ok() == new);
    assert_eq!(
        dir.huff(&format!("unzip -D old --range {CHUNK}:8 new.huff"))
            .ok(),
        b"inserted"
    );
    assert!(dir.huff("unzip -D old --recover -c new.huff").ok() == new);
    assert!(dir.pipe("-d -D old", &dir.pipe("-D old", &new).ok()).ok() == new);
    dir.huff("unzip -D old new.huff").ok();
    dir.has("new", &new);
    mentions(
        &dir.huff("list new.huff").ok_text(),
        &["needs a base of 1572864 bytes with fingerprint "],
    );
    mentions(
        &dir.huff("list --json new.huff").ok_text(),
        &[r#""bases":[{"bytes":1572864,"fingerprint":""#],
    );
}

#[test]
fn patch_from_is_another_name_for_base() {
    let (old, new) = versions();
    let dir = Dir::with(&[("old", &old), ("new", &new)]);
    dir.huff("zip --patch-from=old new").ok();
    assert!(dir.huff("--patch-from old -c new").ok() == dir.read("new.huff"));
    assert!(dir.huff("zip --base old -c new").ok() == dir.read("new.huff"));
    dir.huff("test --patch-from old new.huff").ok();
    for command in ["unzip -c", "cat", "-dc"] {
        let restored = dir.huff(&format!("{command} --patch-from old new.huff"));
        assert!(restored.ok() == new, "{command}");
    }
}

#[test]
fn a_bad_base_is_named_and_the_archive_is_not_called_damaged() {
    let (old, new) = versions();
    let mut changed = old.clone();
    changed[5000] ^= 1;
    let dir = Dir::with(&[
        ("old", &old),
        ("cut", &old[..2 * CHUNK]),
        ("changed", &changed),
        ("d/f", b""),
    ]);
    dir.write("new.huff", &dir.pipe("-D old", &new).ok());
    for (flag, cause) in [
        ("", "needs a base"),
        ("-D absent", "absent: cannot read the base"),
        ("-D d", "d: cannot read the base"),
        ("-D cut", "cut: wrong base"),
        ("-D changed", "changed: the base has changed"),
    ] {
        for command in [
            "unzip",
            "test",
            "cat",
            "unzip --range 0:1",
            "unzip --recover -c",
        ] {
            let said = dir.huff(&format!("{command} {flag} new.huff")).exits(1);
            assert!(said.contains(cause) && !said.contains("damaged"), "{said}");
        }
    }
    dir.holds("old cut changed d/f new.huff");
}

#[test]
fn recovering_a_small_file_without_its_base_writes_nothing() {
    let dir = Dir::with(&[
        ("old", b"an old text"),
        ("other", b"another"),
        ("out", b"precious"),
    ]);
    dir.write(
        "new.huff",
        &dir.pipe("-D old", b"an old text, and more").ok(),
    );
    dir.huff("unzip -f --recover new.huff -o out")
        .fails(&["needs a base"]);
    dir.huff("unzip -f --recover -D other new.huff -o out")
        .fails(&["wrong base"]);
    dir.has("out", b"precious");
}

#[test]
fn the_base_is_never_overwritten_or_deleted() {
    let dir = Dir::with(&[("d/base", b"the base"), ("d/other", b"the other")]);
    dir.huff("zip -D d/base -f -o d/../d/base d/other")
        .fails(&["input"]);
    dir.huff("zip -D d/base --rm d/base")
        .fails(&["is the base"]);
    dir.huff("zip -D d/base --rm -f -r d").ok();
    dir.holds("d/base d/other.huff");
    dir.write("d/base.huff", &dir.read("d/other.huff"));
    dir.huff("unzip -D d/base -f d/base.huff").fails(&["input"]);
    dir.has("d/base", b"the base");
}

#[cfg(unix)]
#[test]
fn a_base_from_a_pipe_may_be_zipped_or_large() {
    let (old, new) = versions();
    let dir = Dir::with(&[("old", &old), ("new", &new)]);
    dir.shell("huff zip -D <(cat old) new; huff -D old <new | cmp - new.huff")
        .ok();
    dir.shell("huff -D <(huff <old) <new | cmp - new.huff").ok();
    let large = "<(head -c 70000000 /dev/zero 2>&-; cat old 2>&-)";
    dir.shell(&format!("mkdir tmp; export TMPDIR=tmp; huff zip -D {large} new -o large; huff cat -D {large} large | cmp - new; rmdir tmp")).ok();
    assert!(dir.read("large").len() < 300);
    dir.shell(&format!("TMPDIR=absent huff zip -c -D {large} new"))
        .fails(&["temporary file in absent", "TMPDIR"]);
    dir.shell("echo data | huff zip -D /dev/stdin -o out")
        .fails(&["also an input"]);
}

/// The input comes after the base, so the base is complete once huff has taken more input than a
/// pipe holds.
#[cfg(target_os = "linux")]
#[test]
fn a_spooled_base_is_private_and_has_no_name() {
    let dir = Dir::with(&[]);
    let script = "mkdir tmp; head -c 70000000 /dev/zero | huff >big.huff; umask 0
        exec 3> >(TMPDIR=$PWD/tmp exec huff -D big.huff >out)
        head -c 9000000 /dev/zero >&3
        find /proc/$!/fd -lname \"$PWD/tmp/*\" -exec stat -Lc '%a %h %s' {} +
        exec 3>&-; wait $!; rmdir tmp";
    assert_eq!(dir.shell(script).ok_text(), "600 0 70000000\n");
}

#[test]
fn a_zipped_base_stands_for_its_content() {
    let (old, new) = versions();
    let dir = Dir::with(&[
        ("old", &old),
        ("once", &packed(&old)),
        ("twice", &packed(&packed(&old))),
    ]);
    let delta = dir.pipe("-D old", &new).ok();
    for base in ["old", "once", "twice"] {
        assert!(
            dir.pipe(&format!("-D {base}"), &new).ok() == delta,
            "{base}"
        );
        assert!(
            dir.pipe(&format!("-d -D {base}"), &delta).ok() == new,
            "{base}"
        );
    }
}

#[test]
fn a_zipped_base_that_does_not_open_is_named_with_the_cause() {
    let (old, new) = versions();
    let dir = Dir::with(&[("old", &old), ("new", &new), ("cut", &packed(&old)[..9999])]);
    dir.huff("zip -D old new").ok();
    dir.write("next.huff", &dir.pipe("-D new", &old).ok());
    for command in ["zip old", "unzip next.huff"] {
        dir.huff(&format!("{command} -D new.huff"))
            .fails(&["new.huff: cannot read the base", "itself needs a base"]);
        dir.huff(&format!("{command} -D cut"))
            .fails(&["cut: cannot read the base", "cut short"]);
    }
    dir.holds("old new cut new.huff next.huff");
}

/// The second release used the compressed bytes of a zipped base, as the library does.
#[test]
fn an_archive_against_the_compressed_bytes_still_opens() {
    let zip = |data: &[u8], base: &[u8]| {
        let (options, mut archive) = (huff::ZipOptions::default(), Vec::new());
        huff::zip(data, &mut archive, &options.with_base(base.to_vec().into())).unwrap();
        archive
    };
    let old = text(3 * CHUNK);
    for base in [
        packed(&old),
        packed(&old)[..9999].to_vec(),
        zip(&old, b"another base"),
    ] {
        let new = [&base[..], b"more"].concat();
        let dir = Dir::with(&[
            ("base", &base),
            ("new.huff", &[packed(b""), zip(&new, &base)].concat()),
        ]);
        for command in ["cat", "unzip -c --recover"] {
            assert!(dir.huff(&format!("{command} -D base new.huff")).ok() == new);
        }
    }
}

#[test]
fn joined_members_may_need_the_content_of_a_base_and_its_compressed_bytes() {
    let old = text(9000);
    let (once, mut joined) = (packed(&old), Vec::new());
    let twice = packed(&once);
    for base in [&twice, &old, &once] {
        let options = huff::ZipOptions::default().with_base(base.clone().into());
        huff::zip(&base[..], &mut joined, &options).unwrap();
    }
    let dir = Dir::with(&[("once", &once), ("twice", &twice), ("joined", &joined)]);
    assert!(dir.huff("cat -D twice joined").ok() == [twice, old, once].concat());
    let said = dir.huff("test -D once joined").exits(1);
    mentions(&said, &["once: wrong base"]);
}

#[test]
fn train_reads_zipped_samples() {
    let dir = Dir::with(&[]);
    (1..10).for_each(|id| dir.write(format!("samples/{id}"), &text(9000 * id)[id..]));
    dir.huff("train -r samples -o plain").ok();
    dir.huff("zip -3 --rm -r samples").ok();
    dir.huff("train -r samples -o zipped").ok();
    dir.has("zipped", &dir.read("plain"));
    dir.write("based", &dir.pipe("-D plain", b"a record").ok());
    dir.huff("train samples/1.huff based -o other")
        .fails(&["based", "needs a base"]);
}

#[test]
fn train_writes_a_dictionary_that_shrinks_records() {
    let record = |id| format!("customer: {id}\nstate: shipped by the usual carrier\n").into_bytes();
    let dir = Dir::with(&[("new", &record(999))]);
    (0..100).for_each(|id| dir.write(format!("samples/{id}"), &record(id)));
    dir.huff("train -r samples -o dict").ok();
    let packed = dir.huff("zip -c -D dict new").ok();
    assert!(packed.len() < 30, "{}", packed.len());
    assert_eq!(dir.pipe("-d -D dict", &packed).ok(), record(999));

    dir.huff("train -r samples -o new").fails(&["exists"]);
    dir.huff("train -f samples/1 samples/2 -o samples/1")
        .fails(&["input"]);
    dir.huff("train samples/1 absent -o other")
        .fails(&["absent"]);
    dir.huff("train samples/1 -o other").fails(&["two samples"]);
    assert!(!dir.path("other").exists());
}

#[test]
fn train_replaces_only_an_earlier_dictionary_and_warns_before_doing_so() {
    let dir = Dir::with(&[
        ("d/a", b"one sample"),
        ("d/b", b"two samples"),
        ("d/c", b"three"),
    ]);
    dir.huff("train -r -f d -o d/c").fails(&["input"]);
    dir.has("d/c", b"three");
    dir.huff("train -r d -o d/dict").ok();
    dir.huff("train -r d -o d/dict").ok();
    dir.write("d/e", b"two samples, and one sample more");
    dir.huff("train -r d -o d/dict")
        .fails(&["exists", "cannot be restored"]);
    dir.huff("train -r -f d -o d/dict").ok();
    let said = dir.huff("train -r d -o absent/dict").exits(1);
    assert!(!said.contains("--output-dir"), "{said}");
}

#[test]
fn a_base_among_several_inputs_is_zipped_on_its_own() {
    let dir = Dir::with(&[("a", b"the first version"), ("b", b"the second version")]);
    dir.huff("zip -D a a b").ok();
    assert_eq!(dir.huff("unzip -c a.huff").ok(), b"the first version");
    dir.huff("unzip -c b.huff").fails(&["needs a base"]);
    assert_eq!(
        dir.huff("unzip -c -D a.huff b.huff").ok(),
        b"the second version"
    );
    dir.pipe("-D -", b"").fails(&["-: cannot read the base"]);
    dir.pipe("-cD -", b"").fails(&["-: cannot read the base"]);
    for line in ["-DOLD -", "--base=OLD -"] {
        dir.pipe(line, b"").fails(&["OLD: cannot read the base"]);
    }
}

#[test]
fn an_input_is_its_own_base_only_if_the_user_names_the_output() {
    let dir = Dir::with(&[("a", b"the only version")]);
    dir.huff("zip -D a a").ok();
    assert_eq!(dir.huff("unzip -c a.huff").ok(), b"the only version");
    dir.huff("zip -D a a -o named").ok();
    dir.huff("unzip -c named").fails(&["needs a base"]);
}

#[cfg(unix)]
#[test]
fn a_base_that_changes_during_zip_fails_the_run() {
    // The input is longer than a pipe holds, so the base is open by the time that it changes.
    for change in ["echo more >>old", "cp old copy; mv copy old", "rm old"] {
        let dir = Dir::with(&[("old", &text(3 * CHUNK))]);
        dir.shell(&format!("(cat old; {change}) | huff zip -D old -o out"))
            .fails(&["old: the base has changed"]);
        assert!(!dir.path("out").exists());
    }
}

#[test]
fn recovery_replaces_no_file_if_every_chunk_needs_the_missing_base() {
    let old = text(3 * CHUNK);
    let dir = Dir::with(&[("old", &old), ("out", b"precious")]);
    let mut packed = dir.pipe("-D old", &old).ok();
    // The first header is destroyed, so only the later chunks show that a base is needed.
    packed[..8].fill(0xff);
    dir.write("new.huff", &packed);
    dir.huff("unzip -f --recover new.huff -o out")
        .fails(&["base"]);
    dir.has("out", b"precious");
}
