//! Permissions, owners, times and holes.

use std::fs::{self, File, Metadata};
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::time::{Duration, SystemTime};

use crate::support::{Dir, HUFF, Ran, packed, run, text};

const NOBODY: u32 = 65534;

fn stat(dir: &Dir, name: &str) -> Metadata {
    fs::metadata(dir.path(name)).unwrap()
}

fn mode(dir: &Dir, name: &str) -> u32 {
    stat(dir, name).mode() & 0o7777
}

fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// Runs a copy of the command, named `huff`, as a user whom permissions bind.
fn without_privilege(dir: &Dir, args: &str) -> Ran {
    run(dir
        .script("cp \"$0\" huff; chmod 755 huff; chmod 777 .")
        .arg(HUFF))
    .ok();
    let mut command = dir.program(dir.path("huff"), args);
    if is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    run(&mut command)
}

#[test]
fn mode_owner_and_time_are_copied_both_ways() {
    // It ends in a hole, whose length is set late.
    let dir = Dir::with(&[("f", &[text(100), vec![0; 20_000]].concat())]);
    let time = SystemTime::UNIX_EPOCH + Duration::new(1_000_000_000, 123_456_789);
    File::open(dir.path("f"))
        .unwrap()
        .set_modified(time)
        .unwrap();
    if is_root() {
        chown(dir.path("f"), Some(1234), Some(5678)).unwrap();
    }
    let facts = |name| {
        let found = stat(&dir, name);
        (
            mode(&dir, name),
            found.uid(),
            found.gid(),
            found.modified().unwrap(),
        )
    };
    dir.shell("chmod 751 f").ok();
    let before = facts("f");
    dir.shell("umask 077; huff zip --rm f").ok();
    assert_eq!(facts("f.huff"), before);
    dir.huff("unzip f.huff").ok();
    assert_eq!(facts("f"), before);
}

#[test]
fn private_files_and_folders_stay_private_and_a_pipe_follows_the_umask() {
    let dir = Dir::with(&[("secret", b"data"), ("d/private/f", b"data")]);
    let script = "umask 022; chmod 600 secret; chmod 700 d/private; huff zip secret
        huff zip -o redirected < secret; cat secret | huff zip -o piped; huff zip -r d --output-dir o";
    dir.shell(script).ok();
    let modes = ["secret.huff", "redirected", "piped", "o/private"].map(|name| mode(&dir, name));
    assert_eq!(modes, [0o600, 0o600, 0o644, 0o700]);
}

#[test]
fn an_unreadable_input_is_named_and_the_rest_are_done() {
    let dir = Dir::with(&[("locked", b"data"), ("open", b"data")]);
    dir.shell("chmod 000 locked; chmod 4664 open").ok();
    without_privilege(&dir, "zip locked open").fails(&["locked: cannot open: Permission denied"]);
    dir.holds("huff locked open open.huff");
    // Under root the input is another user's, so its group and set-user-ID bit cannot be kept.
    assert_eq!(
        mode(&dir, "open.huff"),
        if is_root() { 0o644 } else { 0o4664 }
    );
}

#[test]
fn holes_are_restored_only_in_files_that_huff_created() {
    let image = [text(5000), vec![0; 48 << 20], text(5000), vec![0; 1 << 20]].concat();
    let dir = Dir::with(&[
        ("disk.huff", &packed(&image)),
        ("old", &vec![1; image.len()]),
    ]);
    dir.shell("huff unzip disk.huff; huff unzip -c disk.huff 1<> old")
        .ok();
    dir.has("disk", &image);
    dir.has("old", &image);
    // Other systems decide for themselves which gaps to fill.
    if cfg!(target_os = "linux") {
        assert!(stat(&dir, "disk").blocks() * 512 < 1 << 20);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn access_control_lists_let_nobody_new_in() {
    use rustix::fs::{XattrFlags, getxattr, setxattr};
    const ACCESS: &str = "system.posix_acl_access";
    // The owner, user 1234, the group, the mask and others, as the kernel stores them.
    let entries = [
        (1u16, 6u16, !0u32),
        (2, 4, 1234),
        (4, 0, !0),
        (16, 4, !0),
        (32, 0, !0),
    ];
    let mut list = 2u32.to_le_bytes().to_vec();
    for (tag, rights, id) in entries {
        list.extend(
            [
                &tag.to_le_bytes()[..],
                &rights.to_le_bytes(),
                &id.to_le_bytes(),
            ]
            .concat(),
        );
    }
    let dir = Dir::with(&[("listed", b"data"), ("plain", b"data")]);
    dir.shell("chmod 640 plain; mkdir shared").ok();
    let set = |name, kind| setxattr(dir.path(name), kind, &list, XattrFlags::empty()).is_ok();
    let supported = set("listed", ACCESS) && set("shared", "system.posix_acl_default");
    if crate::support::lacks("support for access control lists", supported) {
        return;
    }
    dir.shell("huff zip listed; huff zip plain --output-dir shared")
        .ok();
    let list_of = |name| {
        let mut found = vec![0; list.len()];
        getxattr(dir.path(name), ACCESS, &mut found[..])
            .ok()
            .map(|_| found)
    };
    assert_eq!(list_of("listed.huff"), Some(list.clone()));
    assert_eq!(list_of("shared/plain.huff"), None);
}
