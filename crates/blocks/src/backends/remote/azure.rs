//! Decides which Azure account a URL means, and which of the environment's settings are for it.

use std::io::{self, ErrorKind};

use object_store::azure::AzureConfigKey as Setting;

use super::connection_string::{self, ConnectionString, account_at};
use super::environment::{Environment, invalid_setting, is_in_host_name};

/// The variables that name the account, with the one that wins first.
const ACCOUNT_VARIABLES: [&str; 2] = ["AZURE_STORAGE_ACCOUNT_NAME", "AZURE_STORAGE_ACCOUNT"];

/// Microsoft's domains. An identity's token is good for every account, so a URL alone must not be
/// able to send it anywhere else.
const CLOUDS: [&str; 4] =
    ["core.windows.net", "core.chinacloudapi.cn", "core.usgovcloudapi.net", "fabric.microsoft.com"];

/// The account that a URL names by its host.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Account {
    pub(super) name: String,
    cloud: String,
}

impl Account {
    /// Parses a host such as `account.dfs.core.windows.net`.
    pub(super) fn parse(host: &str) -> Option<Account> {
        let host = host.to_ascii_lowercase();
        let (name, rest) = host.split_once('.')?;
        let cloud = rest.strip_prefix("dfs.").or(rest.strip_prefix("blob."))?;
        let is_valid = !name.is_empty() && host.bytes().all(is_in_host_name);
        is_valid.then(|| Account { name: name.into(), cloud: cloud.into() })
    }
}

/// The account that `az://` URLs mean at present.
pub(super) fn default_account() -> Option<String> {
    let get = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    let connected = || ConnectionString::parse(&get(connection_string::VARIABLE)?).ok()?.account;
    ACCOUNT_VARIABLES.into_iter().find_map(get).or_else(connected)
}

/// A client's settings. Where one comes twice, the later value holds.
#[derive(Default)]
pub(super) struct Settings(pub(super) Vec<(Setting, String)>);

impl Settings {
    /// The settings for the account that a URL names, or else for the environment's own.
    pub(super) fn new(named: Option<&Account>, environment: &Environment) -> io::Result<Settings> {
        let mut settings = Settings::of_variables(environment)?;
        if let Some(account) = named {
            settings.switch_to(&account.name)?;
        }
        if let Some(text) = environment.get(connection_string::VARIABLE) {
            settings.fill_from(text)?;
        }
        if let Some(Account { name, cloud }) = named
            && settings.get(Setting::Endpoint).is_none()
        {
            if !CLOUDS.contains(&cloud.as_str()) {
                let message = "its host is not one of Azure's; name it in AZURE_STORAGE_ENDPOINT";
                return Err(io::Error::new(ErrorKind::InvalidInput, message));
            }
            settings.set(Setting::Endpoint, Some(format!("https://{name}.blob.{cloud}")));
        }
        if settings.get(Setting::AccountName).is_some_and(|name| !name.bytes().all(is_in_host_name))
        {
            return Err(invalid_setting("the name of the Azure account", "is not valid"));
        }
        let endpoint = settings.get(Setting::Endpoint).map(|url| url.trim_end_matches('/').into());
        settings.set(Setting::Endpoint, endpoint);
        Ok(settings)
    }

    fn of_variables(environment: &Environment) -> io::Result<Settings> {
        let known = environment.settings("AZURE_")?.into_iter();
        let mut settings = Settings(known.map(|(name, value)| (name, value.into())).collect());
        let get = |name| environment.get(name).map(String::from);
        settings.set(Setting::MsiEndpoint, get("IDENTITY_ENDPOINT"));
        settings.set(Setting::AccountName, ACCOUNT_VARIABLES.into_iter().find_map(get));
        if !settings.has_credentials() {
            settings.set(Setting::AccessKey, get("AZURE_STORAGE_KEY"));
        }
        Ok(settings)
    }

    /// Makes `account` the account, and drops the secrets that belong to another.
    fn switch_to(&mut self, account: &str) -> io::Result<()> {
        let endpoint = self.get(Setting::Endpoint);
        let owners =
            [self.get(Setting::AccountName).map(Into::into), endpoint.and_then(account_at)];
        if let Some(other) = owners.iter().flatten().find(|it| !it.eq_ignore_ascii_case(account)) {
            if endpoint.is_some() {
                // It would serve the other account's blob of the same name.
                let problem =
                    format!("is for the account {other:?}, but the URL names {account:?}");
                return Err(invalid_setting("AZURE_STORAGE_ENDPOINT", &problem));
            }
            self.0.retain(|(name, _)| !matches!(name, Setting::AccessKey | Setting::SasKey));
        }
        self.set(Setting::AccountName, Some(account.into()));
        Ok(())
    }

    /// Takes what is still missing from a connection string, unless that is for another account.
    fn fill_from(&mut self, text: &str) -> io::Result<()> {
        let connection = match ConnectionString::parse(text) {
            // It may be there for another program, and be about queues or tables.
            Err(_) if self.get(Setting::AccountName).is_some() && self.has_credentials() => {
                return Ok(());
            }
            parsed => parsed?,
        };
        match (self.get(Setting::AccountName), connection.account) {
            (Some(ours), Some(its)) if !ours.eq_ignore_ascii_case(&its) => return Ok(()),
            (Some(_), _) => {}
            // A signature needs no account's name, but the client insists on one.
            (None, None) if connection.key.is_none() => {
                self.set(Setting::AccountName, Some("unnamed".into()));
            }
            (None, its) => self.set(Setting::AccountName, its),
        }
        if self.get(Setting::Endpoint).is_none() {
            self.set(Setting::Endpoint, connection.endpoint);
            self.set(Setting::UseEmulator, connection.is_emulator.then(|| "true".into()));
        }
        if !self.has_credentials() {
            self.set(Setting::AccessKey, connection.key);
            self.set(Setting::SasKey, connection.signature);
        }
        Ok(())
    }

    fn has_credentials(&self) -> bool {
        use Setting::{AccessKey, ClientSecret, FederatedTokenFile, SasKey, Token};
        let kinds = [AccessKey, SasKey, Token, ClientSecret, FederatedTokenFile];
        kinds.into_iter().any(|kind| self.get(kind).is_some())
    }

    fn get(&self, wanted: Setting) -> Option<&str> {
        self.0.iter().rfind(|(name, _)| *name == wanted).map(|(_, value)| value.as_str())
    }

    fn set(&mut self, name: Setting, value: Option<String>) {
        self.0.extend(value.map(|value| (name, value)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CONNECTION: &str = connection_string::VARIABLE;
    const ONE: (&str, &str) = ("AZURE_STORAGE_ACCOUNT", "one");

    /// The account, the endpoint, the key and the signature. No request is made.
    fn resolve(host: &str, variables: &[(&str, &str)]) -> io::Result<String> {
        let settings = Settings::new(Account::parse(host).as_ref(), &Environment::of(variables))?;
        let shown = [Setting::AccountName, Setting::Endpoint, Setting::AccessKey, Setting::SasKey];
        Ok(shown.map(|name| settings.get(name).unwrap_or("-")).join(" "))
    }

    #[test]
    fn a_connection_string_gives_what_the_other_variables_do_not() {
        let whole = (CONNECTION, "accountname=one; AccountKey=a==;EndpointSuffix=example;");
        let signed =
            (CONNECTION, "BlobEndpoint=https://one.blob.example/;SharedAccessSignature=s=1");
        for (variables, expected) in [
            (&[whole][..], "one https://one.blob.example a== -"),
            (&[signed], "one https://one.blob.example - s=1"),
            (&[whole, ONE, ("AZURE_STORAGE_KEY", "b")], "one https://one.blob.example b -"),
            (&[(CONNECTION, "QueueEndpoint=x"), ONE, ("AZURE_STORAGE_KEY", "b")], "one - b -"),
            (&[whole, ("AZURE_STORAGE_ACCOUNT", "two")], "two - - -"),
            (&[ONE, ("AZURE_STORAGE_KEY", "b"), ("AZURE_STORAGE_SAS_KEY", "s")], "one - - s"),
        ] {
            assert_eq!(resolve("", variables).unwrap(), expected);
        }
    }

    #[test]
    fn a_url_gets_no_secret_and_no_endpoint_of_another_account() {
        let (one, two) = ("One.dfs.core.windows.net", "two.dfs.core.chinacloudapi.cn");
        let signed = [ONE, ("AZURE_STORAGE_SAS_KEY", "s")];
        assert_eq!(resolve(one, &signed).unwrap(), "one https://one.blob.core.windows.net - s");
        for variables in [&signed[..], &[(CONNECTION, "AccountName=one;AccountKey=a")]] {
            let expected = "two https://two.blob.core.chinacloudapi.cn - -";
            assert_eq!(resolve(two, variables).unwrap(), expected);
        }
        let endpoint = [("AZURE_STORAGE_ENDPOINT", "https://one.blob.example")];
        assert!(resolve(two, &endpoint).is_err());
        assert!(resolve("one.dfs.example", &[]).is_err());
        assert!(resolve("one.dfs.example", &endpoint).is_ok());
    }
}
