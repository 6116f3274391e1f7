//! The folder of `-o`, for a result that was made elsewhere. Python's `write` calls it.

use std::path::Path;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::code::Formats;
use super::folder::Folder;
use super::{Failure, Outcome, distance, interface, output, transform};
use crate::error::{Error, Result, check_range};
use crate::{Crystal, Distances, Interface, SlabOptions, Transformation};

/// The flags that say what is written.
#[derive(SmartDefault, Serialize, Deserialize)]
#[serde(default)]
pub struct WriteOptions {
    force: bool,
    #[default(transform::USUAL_IMAGES.into())]
    images: i64,
    format: Vec<String>,
    sort_species: bool,
    #[serde(flatten)]
    slab: SlabOptions,
}

/// Writes the result whose JSON is `json` as its command would. A set's `structures` may be left out, and are then not written.
///
/// # Errors
/// The text is no result, an option is out of range, or the folder holds a result already or cannot be written.
pub fn write_result(json: &str, root: &Path, options: &WriteOptions, structures: &[Crystal]) -> Result<()> {
    // The report checks that the result is whole.
    crate::report(json)?;
    check_range("images", options.images, 0..=transform::MOST_IMAGES.into())?;
    let formats = Formats::named(&options.format).map_err(Error::Options)?;
    let save = || -> Outcome {
        let open = || Folder::open(root, options.force, false).map(|(folder, _)| folder);
        if let Ok(result) = serde_json::from_str::<Transformation>(json) {
            output::save(
                &open()?,
                &result,
                transform::files(&result, options.images as u8, &formats, options.sort_species),
            )
        } else if let Ok(mut result) = serde_json::from_str::<Interface>(json) {
            result.describe_slabs(&options.slab)?;
            output::save(&open()?, &result, interface::files(&result, &options.slab, &formats)?)
        } else {
            let result: Distances = serde_json::from_str(json).map_err(|cause| Failure::usage(cause.to_string()))?;
            output::save(&open()?, &result, distance::files(&result, structures))
        }
    };
    save().map_err(|failure| Error::Options(failure.message.replace("--force", "force=True")))
}
