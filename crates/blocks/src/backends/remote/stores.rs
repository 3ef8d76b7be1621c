//! The object stores' clients, set up from the environment.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Aws};
use object_store::azure::MicrosoftAzureBuilder;
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::list::PaginatedListStore;
use object_store::multipart::MultipartStore;
use object_store::{ClientOptions, ObjectStore, RetryConfig};

use super::address::Bucket;
use super::azure;
use super::environment::{Environment, check_endpoint};
use super::transport::Transport;
use crate::url::Scheme;

pub(super) trait Store: ObjectStore + MultipartStore + PaginatedListStore {}

impl<T: ObjectStore + MultipartStore + PaginatedListStore> Store for T {}

pub(super) fn build(
    bucket: &Bucket,
    environment: &Environment,
    transport: Transport,
) -> io::Result<Arc<dyn Store>> {
    // Every request is retried by its caller, in one way for all kinds of store.
    let once = RetryConfig { max_retries: 0, ..RetryConfig::default() };
    // Plain HTTP is used only if the user gives an endpoint that starts with `http://`.
    let options = ClientOptions::new().with_allow_http(true);
    macro_rules! configured {
        ($builder:ty, $settings:expr) => {
            ($settings.into_iter())
                .fold(<$builder>::new(), |builder, (key, value)| builder.with_config(key, value))
                .with_client_options(options)
                .with_retry(once)
                .with_http_connector(transport)
        };
    }
    fn shared(store: impl Store) -> Arc<dyn Store> {
        Arc::new(store)
    }
    let store = match bucket.scheme {
        Scheme::Google => configured!(GoogleCloudStorageBuilder, environment.settings("GOOGLE_")?)
            .with_bucket_name(&bucket.name)
            .build()
            .map(shared),
        Scheme::Azure => {
            let settings = azure::Settings::new(bucket.account.as_deref(), environment)?;
            let builder = configured!(MicrosoftAzureBuilder, settings.0);
            builder.with_container_name(&bucket.name).build().map(shared)
        }
        _ => with_metadata_rules(
            configured!(AmazonS3Builder, environment.settings("AWS_")?),
            environment,
        )?
        .with_bucket_name(&bucket.name)
        // Not every store that speaks S3's protocol can delete in bulk.
        .with_disable_bulk_delete(true)
        .build()
        .map(shared),
    };
    store.map_err(|cause| {
        let cause = environment.scrub(cause.to_string());
        io::Error::new(ErrorKind::InvalidInput, format!("the store's settings are wrong: {cause}"))
    })
}

/// Applies the two variables with which the AWS tools move or disable the instance metadata
/// service. `object_store` knows neither of them.
fn with_metadata_rules(
    mut builder: AmazonS3Builder,
    environment: &Environment,
) -> io::Result<AmazonS3Builder> {
    const ENDPOINT: &str = "AWS_EC2_METADATA_SERVICE_ENDPOINT";
    if let Some(endpoint) = environment.get(ENDPOINT) {
        check_endpoint(ENDPOINT, endpoint)?;
        builder = builder.with_metadata_endpoint(endpoint.trim_end_matches('/'));
    }
    let has = |key| builder.get_config_value(&key).is_some();
    let has_credentials = has(Aws::AccessKeyId)
        || has(Aws::SecretAccessKey)
        || has(Aws::WebIdentityTokenFile) && has(Aws::RoleArn)
        || has(Aws::ContainerCredentialsRelativeUri)
        || has(Aws::ContainerCredentialsFullUri) && has(Aws::ContainerAuthorizationTokenFile);
    let disabled = environment.get("AWS_EC2_METADATA_DISABLED");
    if !has_credentials && disabled.is_some_and(|v| v.eq_ignore_ascii_case("true") || v == "1") {
        // A client that has keys, even empty ones, never calls the metadata service.
        builder = builder.with_access_key_id("").with_secret_access_key("");
        builder = builder.with_skip_signature(true);
    }
    Ok(builder)
}
