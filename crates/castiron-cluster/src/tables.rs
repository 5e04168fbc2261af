//! Registers a Parquet file or a folder of them as a table, with one schema for all its files.

use std::path::Path;
use std::sync::Arc;

use castiron::CommonSchema;
use castiron::internal::is_type_key;
use datafusion::arrow::datatypes::{DataType, Schema, SchemaRef};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::prelude::{ParquetReadOptions, SessionContext};
use futures::{StreamExt, TryStreamExt};
use url::Url;

use crate::{Error, s3};

/// How many footers are read at a time.
const AT_A_TIME: usize = 32;

struct File {
    /// Below the table's folder.
    path: String,
    schema: SchemaRef,
}

pub async fn register(ctx: &SessionContext, name: &str, path: &Path) -> Result<(), Error> {
    let url =
        if castiron_store::is_remote(path) { s3::locate(path).await? } else { local_url(path)? };
    let ending = if url.path().ends_with('/') { ".parquet" } else { "" };
    let files = files(ctx, &ListingTableUrl::parse(&url)?, ending).await?;
    let first = files.first().ok_or("the folder holds no .parquet file")?;
    let folders = Path::new(&first.path).parent().into_iter().flatten();
    let partitions = folders
        .map_while(|folder| Some((folder.to_str()?.split_once('=')?.0.to_owned(), DataType::Utf8)));
    let schema = merged(&files)?;
    let options = ParquetReadOptions::default()
        .file_extension(ending)
        .table_partition_cols(partitions.collect())
        .schema(&schema);
    Ok(ctx.register_parquet(name, url, options).await?)
}

/// It is absolute, since a worker has a working directory of its own.
fn local_url(path: &Path) -> Result<Url, Error> {
    let path = path.canonicalize()?;
    let url =
        if path.is_dir() { Url::from_directory_path(&path) } else { Url::from_file_path(&path) };
    Ok(url.map_err(|()| "the path is no URL")?)
}

/// The files that a scan will read, in the order of their paths.
async fn files(
    ctx: &SessionContext,
    url: &ListingTableUrl,
    ending: &str,
) -> Result<Vec<File>, Error> {
    let state = &ctx.state();
    let store = &state.runtime_env().object_store(url)?;
    let format = &ParquetFormat::new().with_skip_metadata(false);
    let mut objects: Vec<_> =
        url.list_all_files(state, store.as_ref(), ending).await?.try_collect().await?;
    // DataFusion skips an empty file too.
    objects.retain(|object| object.size > 0);
    objects.sort_by(|left, right| left.location.cmp(&right.location));
    let read = futures::stream::iter(objects).map(|object| async move {
        let path =
            url.strip_prefix(&object.location).into_iter().flatten().collect::<Vec<_>>().join("/");
        match format.infer_schema(state, store, &[object]).await {
            Ok(schema) => Ok(File { path, schema }),
            Err(cause) if path.is_empty() => Err(Error::from(cause)),
            Err(cause) => Err(format!("{path}: {cause}").into()),
        }
    });
    read.buffered(AT_A_TIME).try_collect().await
}

/// Every column of any file, with only the metadata that gives it one of our types.
fn merged(files: &[File]) -> Result<Schema, Error> {
    let inputs: Vec<_> = files.iter().map(|file| (&*file.path, &*file.schema)).collect();
    let mut fields = CommonSchema::exact(&inputs)?.schema().fields().to_vec();
    for field in &mut fields {
        Arc::make_mut(field).metadata_mut().retain(|key, _| is_type_key(key));
    }
    Ok(Schema::new(fields))
}
