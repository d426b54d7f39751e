//! Option lists from C, and problems and settings back to it.

use damping_core::{Setting, SettingError, Value};

use crate::convert::text_to_c;
use crate::{pointer, sys};

/// A copy of the options that C gave.
#[derive(Clone, Default)]
pub struct Options(Vec<(String, Option<String>, u64)>);

impl Options {
    /// `options` is null, or points to `count` options whose strings are null or valid.
    pub unsafe fn new(
        options: *const sys::damping_option,
        count: usize,
    ) -> Result<Self, SettingError> {
        let malformed = || SettingError::new(&[], "the option list, or a name in it, is NULL");
        let copy = |option: &sys::damping_option| {
            // SAFETY: the caller's promise.
            let [name, text] = [option.name, option.text].map(|s| unsafe { pointer::string(s) });
            let name = name.ok_or_else(malformed)?;
            Ok((name.into(), text.map(String::from), option.number))
        };
        // SAFETY: the caller's promise.
        let options = unsafe { pointer::slice(options, count) }.ok_or_else(malformed)?;
        options.iter().map(copy).collect::<Result<_, _>>().map(Self)
    }

    pub fn settings(&self) -> Vec<Setting<'_>> {
        let settings = self.0.iter().map(|(name, text, number)| match text {
            Some(text) => Setting::text(name, text),
            None => Setting::number(name, *number),
        });
        settings.collect()
    }

    /// Points at the last of these options that `error` names.
    pub fn problem(&self, rule: u32, error: &SettingError) -> sys::damping_problem {
        let at_fault = |(name, ..): &(String, _, _)| error.options.contains(name);
        sys::damping_problem {
            rule,
            option: self
                .0
                .iter()
                .rposition(at_fault)
                .map_or(-1, |index| index as i32),
            message: text_to_c(&error.message),
        }
    }
}

pub fn setting_to_c(setting: &Setting<'_>) -> sys::damping_setting {
    let (text, number) = match setting.value {
        Value::Text(text) => (text, 0),
        Value::Number(number) => ("", number),
    };
    sys::damping_setting {
        name: text_to_c(setting.name),
        text: text_to_c(text),
        number,
    }
}
