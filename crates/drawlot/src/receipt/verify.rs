//! Holds the inputs and the outputs of a replay to its receipt.

use drawlot_core::runtime::Reporter;

use super::document::Receipt;
use super::format::{FileEntry, WrittenEntry};
use super::issue::file_entries;
use super::pinned::Several;
use crate::output::{FileDigest, PerFile, Style};
use crate::{Dataset, Error, ErrorKind, Message, Result};

impl Receipt {
    /// What gives another output the bytes of the one with this number.
    pub(crate) fn style_of_output(&self, number: usize) -> Result<Style> {
        let entry = &self.head.outputs[number];
        let mut style = entry.style().map_err(|error| self.senseless(error))?;
        if entry.in_parts {
            let mut counts = Vec::new();
            for file in self.written() {
                counts.extend(
                    Some(file?)
                        .filter(|file| file.output == number && self.is_replayed(file))
                        .map(|file| file.records),
                );
            }
            style.per_file = Some(PerFile::Listed(counts));
        }
        Ok(style)
    }

    /// A cluster's empty parts are not written again.
    fn is_replayed(&self, file: &WrittenEntry) -> bool {
        file.records > 0
            || !self.head.outputs.get(file.output).is_some_and(|output| output.in_parts)
    }

    /// Fails if a file is not as it was, as far as that is known without reading more of it. It warns
    /// of those that only `--trust-index` lets pass, unless the outputs' hashes are to be `compared`.
    pub(crate) fn verify_inputs(&self, datasets: &[&Dataset], compared: bool) -> Result<()> {
        let (run, mut trusted) = (&datasets[0].run, Several::default());
        let trusts_times = run.settings.trust_index;
        let (mut changed, mut first_change, mut present) =
            (Several::default(), None, file_entries(datasets));
        for then in self.files() {
            let (then, now) = (
                then?,
                present.next().ok_or_else(|| self.senseless("its files are out of order"))??,
            );
            if let Some(change) = difference(&then, &now, trusts_times) {
                changed.add(|| now.name);
                first_change.get_or_insert(change);
            } else if !compared && difference(&then, &now, false).is_some() {
                trusted.add(|| now.name);
            }
        }
        if let Some((name, others)) = trusted.first("do too") {
            let text = format!(
                "it has another time or ETag than in the receipt{others}; a plan or a shard has no hashes \
                 that could show a change, so this rests on --trust-index"
            );
            run.reporter.warn(Message::new("unproven-copy", text).in_file(name));
        }
        let Some(((name, others), change)) = changed.first("differ too").zip(first_change) else {
            return Ok(());
        };
        let message = format!("it is not the file of the receipt{others}: {change}");
        Err(Error::new(ErrorKind::Changed, message).in_file(name))
    }

    /// Fails unless each output has the recorded content, and warns if it is encoded in other bytes.
    /// Returns whether the bytes are the same. The `digests` are in the recorded order.
    pub(crate) fn verify_outputs(
        &self,
        reporter: &Reporter,
        digests: &[Vec<FileDigest>],
    ) -> Result<bool> {
        let release = match self.head.drawlot == env!("CARGO_PKG_VERSION") {
            true => String::new(),
            false => format!(" (the receipt is from drawlot {})", self.head.drawlot),
        };
        let differs = |name: &str, how: String| {
            let message = format!(
                "{name} is not drawn again as it was: {how}{release}. An input has probably \
                 changed in a way that its size and its time do not show"
            );
            Err(Error::new(ErrorKind::Changed, message).in_file(&self.name))
        };
        let of_output = |(output, files): (usize, _)| {
            <[FileDigest]>::iter(files)
                .map(move |digest| WrittenEntry::new(String::new(), output, digest))
        };
        let mut present = digests
            .iter()
            .map(Vec::as_slice)
            .enumerate()
            .flat_map(of_output)
            .filter(|now| self.is_replayed(now));
        let mut encoded_anew = Several::default();
        for then in self.written() {
            let Some(then) = Some(then?).filter(|then| self.is_replayed(then)) else { continue };
            let Some(now) = present.next().filter(|now| now.output == then.output) else {
                return differs(&then.name, "the number of files differs".into()).map(|()| false);
            };
            if now.records != then.records {
                differs(
                    &then.name,
                    format!("it had {} records, and now has {}", then.records, now.records),
                )?;
            } else if now.content_sha256 != then.content_sha256 {
                differs(&then.name, "its records differ".into())?;
            } else if now.sha256 != then.sha256 {
                encoded_anew.add(|| then.name);
            }
        }
        if present.next().is_some() {
            differs("the last output", "it has more files now".into())?;
        }
        let Some((name, others)) = encoded_anew.first("are too") else { return Ok(true) };
        let text = format!(
            "the records agree with the receipt, but {name} is encoded in other bytes{others}{release}"
        );
        reporter.warn(Message::new("other-encoding", text).in_file(&self.name));
        Ok(false)
    }
}

/// How a file differs from its entry, if it does. What is unknown on either side is no difference.
fn difference(then: &FileEntry, now: &FileEntry, trusts_times: bool) -> Option<String> {
    fn unlike<T: PartialEq>(then: Option<T>, now: Option<T>) -> Option<(T, T)> {
        then.zip(now).filter(|(then, now)| then != now)
    }
    let [then_version, now_version] =
        [then, now].map(|entry| entry.modified.as_ref().or(entry.etag.as_ref()));
    if let Some((then, now)) = unlike(then.size, now.size) {
        Some(format!("it had {then} bytes, and now has {now}"))
    } else if unlike(then.spot_hash.as_ref(), now.spot_hash.as_ref()).is_some() {
        Some("it has the same size, but other bytes".into())
    } else if let Some((was, is)) = unlike(then_version, now_version).filter(|_| !trusts_times) {
        let what = if then.etag.is_some() { "ETag" } else { "time" };
        Some(format!("its {what} was {was}, and is now {is}; if it is a copy, give --trust-index"))
    } else if let Some((then, now)) = unlike(then.records, now.records) {
        Some(format!("it had {then} records, and now has {now}"))
    } else {
        // A file may stand for a stream that came decoded.
        let is_compared = |name: &&String| then.size.is_some() || *name != "compression";
        let mut names = then.reading.keys().chain(now.reading.keys()).filter(is_compared);
        let name = names.find(|name| then.reading.get(*name) != now.reading.get(*name))?;
        let [was, is] =
            [then, now].map(|entry| entry.reading.get(name).map_or("none", String::as_str));
        Some(format!("it was read with the {name} {was:?}, and now with {is:?}"))
    }
}
