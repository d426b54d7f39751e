//! The fixtures, each against the values that `cases.json` gives for it.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

#[test]
fn each_fixture_has_its_figures() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let cases = std::fs::read(folder.join("cases.json")).unwrap();
    let cases: Vec<Value> = serde_json::from_slice(&cases).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let arguments = case["args"].as_array().unwrap().iter();
        let mut command = Command::new(env!("CARGO_BIN_EXE_flapdamp"));
        command.args(arguments.map(|argument| argument.as_str().unwrap()));
        let output = command.current_dir(&folder).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{case}: {said}");

        let json: Value = serde_json::from_slice(&output.stdout).unwrap();
        for (key, right) in case["right"].as_object().unwrap() {
            let found = json.get(key).unwrap_or(&json["policies"][0][key]);
            match right.as_f64() {
                Some(number) => assert_eq!(found.as_f64(), Some(number), "{key} of {case}"),
                None => {
                    assert_eq!(right, "not empty");
                    assert!(!found.as_array().unwrap().is_empty(), "{key} of {case}");
                }
            }
        }
    }
}
