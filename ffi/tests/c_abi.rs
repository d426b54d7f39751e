//! Runs C programs against libdamping.a, under ASan and UBSan.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const HEADERS: &str = "c-shim/include";
const RELEASED_HEADERS: &str = "ffi/tests/released";
const LIBRARY: &str = "build/lib/fault-injection/libdamping.a";

fn run(command: &mut Command) {
    let output = command.output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}\n{stderr}");
}

fn compile(source: &Path, headers: &str) -> PathBuf {
    let library = Path::new(ROOT).join(LIBRARY);
    assert!(library.exists(), "run `make {LIBRARY}` first");
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(source.file_stem().unwrap());
    let compiler = cc::Build::new()
        .target(env!("DAMPING_TARGET"))
        .host(env!("DAMPING_TARGET"))
        .opt_level(1)
        .debug(true)
        .cargo_metadata(false)
        .warnings_into_errors(true)
        .include(Path::new(ROOT).join(headers))
        .flag("-fsanitize=address,undefined")
        .flag("-fno-sanitize-recover=all")
        .get_compiler();
    run(compiler
        .to_command()
        .args([source, &library])
        .args(["-lpthread", "-ldl", "-lm", "-o"])
        .arg(&program));
    program
}

#[test]
fn c_callers_pass_under_sanitizers() {
    let sources: Vec<PathBuf> = fs::read_dir(Path::new(ROOT).join("ffi/tests"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "c"))
        .collect();
    assert!(!sources.is_empty());
    for source in sources {
        run(Command::new(compile(&source, HEADERS)).env("FLAPDAMP_PANIC_ON", "203.0.113.0/24"));
    }
}

fn read(path: &str) -> String {
    fs::read_to_string(Path::new(ROOT).join(path)).unwrap()
}

fn read_headers(folder: &str) -> String {
    read(&format!("{folder}/damping.h")) + &read(&format!("{folder}/damping_pacer.h"))
}

/// With the old headers it stands for a compiled caller, and with the new for one that is rebuilt.
#[test]
fn a_caller_of_the_release_still_works() {
    let caller = format!("{RELEASED_HEADERS}/caller.c");
    for headers in [RELEASED_HEADERS, HEADERS] {
        run(&mut Command::new(compile(
            &Path::new(ROOT).join(&caller),
            headers,
        )));
    }

    let (source, released, current) = (
        read(&caller),
        read_headers(RELEASED_HEADERS),
        read_headers(HEADERS),
    );
    let words = released.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_');
    for call in words.filter(|word| word.starts_with("damping_") && word.ends_with('(')) {
        assert!(source.contains(call), "{caller} never calls {call})");
    }
    let definition = |line: &str| {
        line.split_whitespace()
            .take(3)
            .collect::<Vec<_>>()
            .join(" ")
    };
    let defined: Vec<String> = current.lines().map(definition).collect();
    let constants = released.lines().filter(|line| line.starts_with("#define"));
    for constant in constants
        .map(definition)
        .filter(|c| !c.contains("ABI_VERSION"))
    {
        assert!(defined.contains(&constant), "{constant} has changed");
    }
}

#[test]
fn the_size_of_every_structure_is_guarded() {
    let (headers, guards) = (read_headers(HEADERS), read("c-shim/abi.c"));
    let structures = headers
        .lines()
        .filter_map(|line| line.strip_prefix("struct ")?.strip_suffix(" {"));
    let mut count = 0;
    for name in structures {
        assert!(
            guards.contains(&format!("FROZEN({name},")),
            "abi.c lacks {name}"
        );
        count += 1;
    }
    assert_eq!(count, guards.matches("\nFROZEN(").count());
}
