//! Runs each C program in this folder against libdamping.a, under ASan and UBSan.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const LIBRARY: &str = "build/lib/fault-injection/libdamping.a";

fn run(command: &mut Command) {
    let output = command.output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}\n{stderr}");
}

fn compile(source: &Path) -> PathBuf {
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
        .include(Path::new(ROOT).join("c-shim/include"))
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
        run(Command::new(compile(&source)).env("FLAPDAMP_PANIC_ON", "203.0.113.0/24"));
    }
}
