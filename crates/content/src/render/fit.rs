//! Scales a picture down for Moodle. What is written anew has none of the camera's data, such as its location.

use std::collections::HashMap;
use std::io::Cursor;
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader};

use super::Content;

/// Under PHP's default limit of 2 MB for an upload.
const MOST_BYTES: usize = 1_900_000;
/// Twice the width of Moodle's column. A picture up to a quarter wider stays as it is.
const WIDTH: u32 = 1600;
const JPEG_QUALITY: u8 = 85;
const KEPT: usize = 200;

/// `content` itself, unless it is a JPEG or PNG file that is too large.
pub fn fitted(content: Content) -> Content {
    type Results = HashMap<u64, Option<Arc<[u8]>>>;
    static RESULTS: LazyLock<Mutex<Results>> = LazyLock::new(Mutex::default);
    let format = content.path().and_then(|path| ImageFormat::from_path(path).ok());
    let Some((path, format @ (ImageFormat::Jpeg | ImageFormat::Png))) = content.path().zip(format) else {
        return content;
    };
    let results = || RESULTS.lock().unwrap_or_else(PoisonError::into_inner);
    let known = results().get(&content.version()).cloned();
    let scaled = known.unwrap_or_else(|| {
        let (scaled, mut results) = (scale(path, format, content.size()).map(Arc::from), results());
        if results.len() > KEPT {
            results.clear();
        }
        results.insert(content.version(), scaled.clone());
        scaled
    });
    scaled.map_or(content, Content::Bytes)
}

fn scale(path: &Path, format: ImageFormat, size: u64) -> Option<Vec<u8>> {
    let mut decoder = ImageReader::open(path).ok()?.with_guessed_format().ok()?.into_decoder().ok()?;
    if size <= MOST_BYTES as u64 && decoder.dimensions().0 <= WIDTH + WIDTH / 4 {
        return None;
    }
    let orientation = decoder.orientation().ok()?;
    let mut picture = DynamicImage::from_decoder(decoder).ok()?;
    picture.apply_orientation(orientation);
    let widths = std::iter::successors(Some(picture.width().min(WIDTH)), |width| {
        Some(width * 3 / 4).filter(|own| *own > 0)
    });
    let encoded = |width| {
        let (smaller, mut bytes) = (picture.thumbnail(width, u32::MAX), Vec::new());
        match format {
            ImageFormat::Jpeg => {
                smaller.to_rgb8().write_with_encoder(JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY))
            }
            _ => smaller.write_to(&mut Cursor::new(&mut bytes), format),
        }
        .ok()?;
        Some(bytes)
    };
    widths.map_while(encoded).find(|bytes| bytes.len() <= MOST_BYTES)
}
