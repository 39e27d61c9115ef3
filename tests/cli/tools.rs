//! Working with the real GNU tar, find and parallel.

use std::process::Command;

use crate::support::{CHUNK, Dir, lacks, mentions, packed, run, text};

fn lacks_tool(tool: &str, package: &str) -> bool {
    let version = Command::new(tool).arg("--version").output();
    lacks(
        package,
        version.is_ok_and(|version| String::from_utf8_lossy(&version.stdout).contains(package)),
    )
}

#[test]
fn tar_creates_lists_and_extracts() {
    if lacks_tool("tar", "GNU tar") {
        return;
    }
    let data = text(3 * CHUNK);
    for program in ["huff zip", "huff zip -3"] {
        let dir = Dir::with(&[("src/big", &data), ("src/sub/empty", b"")]);
        let tar = |args| dir.shell(&format!("tar -I '{program}' {args}")).ok_text();
        tar("-cf src.tar.huff src; mkdir out");
        dir.huff("test src.tar.huff").ok();
        mentions(&tar("-tf src.tar.huff"), &["src/big", "src/sub/empty"]);
        tar("-xf src.tar.huff -C out");
        dir.shell("tar -I 'huff unzip' -df src.tar.huff").ok();
        dir.has("out/src/big", &data);
        dir.holds("src/big src/sub/empty src.tar.huff out/src/big out/src/sub/empty");
    }
}

#[test]
fn find_feeds_any_name_through_a_null_list() {
    if lacks_tool("find", "GNU findutils") {
        return;
    }
    let names = ["d/new\nline.log", "d/ space .log", "d/sub/-dash\r.log"];
    let dir = Dir::with(&names.map(|name| (name, name.as_bytes())));
    dir.shell("find d -name '*.log' -print0 | huff zip --rm --files-from - --null")
        .ok();
    for name in names {
        dir.has(format!("{name}.huff"), &packed(name.as_bytes()));
        assert!(!dir.path(name).exists());
    }
}

#[test]
fn parallel_makes_joined_members_that_unzip_to_the_original() {
    if lacks_tool("parallel", "GNU parallel") {
        return;
    }
    let (data, home) = (text(6 * CHUNK), Dir::with(&[]));
    let dir = Dir::with(&[("big", &data)]);
    let script = "parallel --pipepart -a big --block 1M --recend '' -k huff zip -T1 > big.huff";
    run(dir.script(script).env("PARALLEL_HOME", home.path(""))).exits(0);
    mentions(
        &dir.huff("list --json big.huff").ok_text(),
        &[r#""members":3"#],
    );
    assert!(dir.huff("unzip -c big.huff").ok() == data);
    dir.holds("big big.huff");
}
