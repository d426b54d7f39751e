//! The `flapdamp` program. Its code is a library, which the fuzz targets link too.

fn main() -> std::process::ExitCode {
    flapdamp::main()
}
