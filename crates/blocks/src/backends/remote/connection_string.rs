//! Azure's connection strings, such as `AccountName=me;AccountKey=…`.

use std::io;

use reqwest::Url;

use super::environment::{check_endpoint, invalid_setting};

pub(super) const VARIABLE: &str = "AZURE_STORAGE_CONNECTION_STRING";
/// The account that the Azurite emulator always has.
const EMULATOR_ACCOUNT: &str = "devstoreaccount1";

/// What a connection string says about blobs. It has no `Debug`, because it holds secrets.
#[derive(Default)]
pub(super) struct ConnectionString {
    pub(super) account: Option<String>,
    pub(super) endpoint: Option<String>,
    pub(super) key: Option<String>,
    pub(super) signature: Option<String>,
    pub(super) is_emulator: bool,
}

impl ConnectionString {
    pub(super) fn parse(text: &str) -> io::Result<ConnectionString> {
        let pairs = text.split(';').map(str::trim).filter(|pair| !pair.is_empty());
        let pairs: Option<Vec<_>> = pairs.map(|pair| pair.split_once('=')).collect();
        let pairs = pairs.filter(|_| !text.trim().contains(char::is_control)).ok_or_else(|| {
            invalid_setting(VARIABLE, "must be one line of Name=value, with `;` between them")
        })?;
        let get = |wanted: &str| {
            let pair = pairs.iter().find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted));
            pair.map(|(_, value)| value.trim().to_owned()).filter(|value| !value.is_empty())
        };
        if get("UseDevelopmentStorage").is_some_and(|value| value.eq_ignore_ascii_case("true")) {
            let account = Some(EMULATOR_ACCOUNT.into());
            return Ok(ConnectionString { account, is_emulator: true, ..Default::default() });
        }
        let account = get("AccountName");
        let endpoint = get("BlobEndpoint").or_else(|| {
            let protocol = get("DefaultEndpointsProtocol").unwrap_or("https".into());
            let suffix = get("EndpointSuffix").unwrap_or("core.windows.net".into());
            Some(format!("{protocol}://{}.blob.{suffix}", account.as_ref()?))
        });
        let endpoint = endpoint
            .ok_or_else(|| invalid_setting(VARIABLE, "has no AccountName and no BlobEndpoint"))?;
        check_endpoint(&format!("the endpoint in {VARIABLE}"), &endpoint)?;
        Ok(ConnectionString {
            account: account.or_else(|| account_at(&endpoint)),
            endpoint: Some(endpoint),
            key: get("AccountKey"),
            signature: get("SharedAccessSignature"),
            is_emulator: false,
        })
    }
}

/// The account in an endpoint such as `https://account.blob.core.windows.net`.
pub(super) fn account_at(endpoint: &str) -> Option<String> {
    let url = Url::parse(endpoint).ok()?;
    let (account, rest) = url.domain()?.split_once('.')?;
    rest.split('.').any(|label| label == "blob" || label == "dfs").then(|| account.to_owned())
}
