//! Signals that arrive at critical moments, or in minimal containers.

use std::process::Command;

use rustix::process::Signal;

use crate::faults::{lacks_strace, traced, with_hidden_names};
use crate::signals::{kill, mid_write, send};
use crate::support::{CHUNK, Dir, may_not, packed, text, wait};

/// Runs the rest of a command line with an empty `/proc`, where outputs need hidden names.
const WITHOUT_PROC: &str = r#"unshare -rm sh -c 'mount -t tmpfs none /proc && exec "$@"' -"#;

#[test]
fn after_a_signal_nothing_is_committed_or_deleted() {
    if lacks_strace() {
        return;
    }
    // The signal arrives during the call. The second sync is that of the folder, after the rename.
    for (call, is_committed) in [
        ("fchmod", false),
        ("fsync:when=1", false),
        ("linkat", false),
        ("fsync:when=2", true),
    ] {
        let dir = Dir::with(&[("f", b"data"), ("f.huff", b"old")]);
        // The delay simulates a busy machine, where a thread that waits for signals would run late.
        let options = format!("-e inject={call}:signal=TERM -e inject=recvfrom:delay_exit=300000");
        dir.shell(&traced(&options, "zip -f --rm f"))
            .dies_of(Signal::TERM);
        dir.has(
            "f.huff",
            &if is_committed {
                packed(b"data")
            } else {
                b"old".to_vec()
            },
        );
        dir.holds("f f.huff trace");
    }
}

#[test]
fn a_signal_is_not_lost_while_its_handler_is_installed() {
    if lacks_strace() {
        return;
    }
    // These calls include those for SIGTERM itself.
    for call in 1..=30 {
        let dir = Dir::with(&[("f", b"data")]);
        let options = format!("-e inject=rt_sigaction:signal=TERM:when={call}");
        dir.shell(&traced(&options, "zip --rm f"))
            .dies_of(Signal::TERM);
        dir.holds("f trace");
    }
}

/// Makes the signal and the end of the input arrive together, as when a whole pipeline is killed.
fn kill_with_producer(command: Command) {
    let mut child = mid_write(command);
    send(&child, Signal::STOP);
    send(&child, Signal::TERM);
    drop(child.stdin.take());
    send(&child, Signal::CONT);
    wait(child).dies_of(Signal::TERM);
}

#[test]
fn the_end_of_a_killed_producer_is_not_taken_for_the_end_of_the_data() {
    if may_not(&format!("{WITHOUT_PROC} true")) {
        return;
    }
    for round in 0..40 {
        let dir = Dir::with(&[("old", b"good")]);
        let surroundings = if round % 4 == 0 { "" } else { WITHOUT_PROC };
        kill_with_producer(dir.script(&format!(
            "exec taskset -c 0 {surroundings} huff zip -T{} -f -o old",
            1 + round % 3
        )));
        dir.has("old", b"good");
        dir.holds("old");
    }
}

#[test]
fn every_fatal_signal_deletes_the_hidden_file() {
    if lacks_strace() {
        return;
    }
    for signal in [
        Signal::XCPU,
        Signal::ALARM,
        Signal::USR1,
        Signal::USR2,
        Signal::ABORT,
        Signal::POWER,
    ] {
        let dir = Dir::with(&[]);
        kill(
            mid_write(with_hidden_names(&dir, "ulimit -c 0", "zip -o out/f")),
            signal,
        );
        dir.holds("trace");
    }
}

#[test]
fn ignored_signals_stay_ignored_without_proc() {
    if may_not(&format!("{WITHOUT_PROC} true")) {
        return;
    }
    let dir = Dir::with(&[]);
    let mut child = mid_write(dir.script(&format!(
        "trap '' INT TERM; exec {WITHOUT_PROC} huff zip -o out"
    )));
    send(&child, Signal::INT);
    send(&child, Signal::TERM);
    std::io::Write::write_all(child.stdin.as_mut().unwrap(), &text(6 * CHUNK)).unwrap();
    wait(child).ok();
    dir.has("out", &packed(&text(6 * CHUNK).repeat(2)));
}

#[test]
fn process_1_ends_with_the_status_that_a_shell_would_report() {
    if may_not("unshare -rpf true") {
        return;
    }
    let dir = Dir::with(&[("big.huff", &packed(&text(8 * CHUNK))), ("old", b"good")]);
    let script =
        "unshare -rpf huff unzip -c big.huff | head -c1 > /dev/null || echo ${PIPESTATUS[0]}
        mkfifo fifo; unshare -rpf huff zip -f -o old < fifo & exec 3> fifo; head -c 3M /dev/zero >&3
        kill $(< /proc/$!/task/$!/children); exec 3>&-; wait $! || echo $?";
    assert_eq!(dir.shell(script).ok_text(), "141\n143\n");
    dir.has("old", b"good");
    dir.holds("big.huff old fifo");
}
