//! What a new object takes over from the one that it replaces.

use object_store::{Attribute, Attributes, HeaderMap};

pub(super) const METADATA: &str = "x-amz-meta-";
pub(super) const RECEIPT: &str = "castiron-receipt";
/// Metadata with one of these in its key describes the old bytes. Tools such as rclone refuse a
/// download that does not match it.
const OF_THE_BYTES: [&str; 12] = [
    RECEIPT,
    "md5",
    "sha1",
    "sha-1",
    "sha256",
    "sha-256",
    "sha512",
    "crc32",
    "checksum",
    "digest",
    "mtime",
    "s3cmd-attrs",
];

pub(super) fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    std::str::from_utf8(headers.get(name)?.as_bytes()).ok()
}

/// Its content type and metadata.
pub(super) fn attributes(old: &HeaderMap) -> Attributes {
    let mut attributes = Attributes::new();
    for name in old.keys() {
        let attribute = match name.as_str() {
            "cache-control" => Attribute::CacheControl,
            "content-disposition" => Attribute::ContentDisposition,
            "content-language" => Attribute::ContentLanguage,
            "content-type" => Attribute::ContentType,
            other => match other.strip_prefix(METADATA) {
                Some(key) if !OF_THE_BYTES.iter().any(|word| key.contains(word)) => {
                    Attribute::Metadata(key.to_owned().into())
                }
                _ => continue,
            },
        };
        if let Some(value) = text(old, name.as_str()) {
            attributes.insert(attribute, value.to_owned().into());
        }
    }
    attributes
}

/// Whether S3's limit on metadata leaves room for a receipt.
pub(super) fn has_room(attributes: &Attributes, receipt: &str) -> bool {
    const LIMIT: usize = 2048;
    let size = |key: &str, value: &str| METADATA.len() + key.len() + value.len();
    let mut total = size(RECEIPT, receipt);
    for (attribute, value) in attributes {
        if let Attribute::Metadata(key) = attribute {
            total += size(key, value);
        }
    }
    total <= LIMIT
}

/// Its encryption, as the variables that ask for it. A customer's own key has no such header.
pub(super) fn encryption(old: &HeaderMap) -> Vec<(&'static str, String)> {
    let settings = [
        ("AWS_SERVER_SIDE_ENCRYPTION", "x-amz-server-side-encryption"),
        ("AWS_SSE_KMS_KEY_ID", "x-amz-server-side-encryption-aws-kms-key-id"),
        ("AWS_SSE_BUCKET_KEY_ENABLED", "x-amz-server-side-encryption-bucket-key-enabled"),
    ];
    // Any other kind belongs to the bucket, and cannot be asked for.
    if !matches!(text(old, settings[0].1), Some("AES256" | "aws:kms" | "aws:kms:dsse")) {
        return Vec::new();
    }
    let value = |(name, header)| Some((name, text(old, header)?.to_owned()));
    settings.into_iter().filter_map(value).collect()
}
