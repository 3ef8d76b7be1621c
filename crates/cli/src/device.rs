//! `--device`: the models that have names, and the file that `calibrate` writes.

use drawlot::CostModel;
use serde_json::{Value, json};

/// The key that marks the file, whose value is the version of its format.
const MARK: &str = "drawlot_device_model";
const VERSION: u64 = 1;

/// What has been measured of a device.
pub(crate) struct DeviceModel {
    /// The seconds that a small request takes while the queue is as deep as is useful.
    pub(crate) latency: f64,
    /// Bytes a second.
    pub(crate) bandwidth: f64,
    /// How many requests are worth having in flight at once.
    pub(crate) queue_depth: u64,
}

impl DeviceModel {
    pub(crate) fn to_json(&self) -> Value {
        json!({
            MARK: VERSION,
            "latency_seconds": self.latency,
            "bandwidth_bytes_per_second": self.bandwidth.round(),
            "queue_depth": self.queue_depth,
        })
    }

    fn parse(text: &[u8]) -> Result<Self, String> {
        let file: Value = serde_json::from_slice(text).unwrap_or_default();
        match file[MARK].as_u64() {
            Some(VERSION) => {}
            Some(other) => {
                return Err(format!(
                    "its format has version {other}, which this drawlot cannot read"
                ));
            }
            None => return Err("it is no device model; `drawlot calibrate` writes one".into()),
        }
        let number = |key: &str, least: f64| {
            let number = file[key].as_f64().filter(|&number| number >= least);
            number.ok_or_else(|| format!("its {key} must be a number, {least} or more"))
        };
        Ok(Self {
            latency: number("latency_seconds", 0.0)?,
            bandwidth: number("bandwidth_bytes_per_second", 1.0)?,
            queue_depth: number("queue_depth", 1.0)? as u64,
        })
    }
}

/// The name of a kind of device, or the path of a device model.
pub fn device(text: &str) -> Result<CostModel, String> {
    match text {
        "nvme" => Ok(CostModel::NVME),
        "ssd" => Ok(CostModel::SSD),
        "hdd" => Ok(CostModel::SPINNING_DISK),
        "object-store" => Ok(CostModel::OBJECT_STORE),
        path => {
            let file = std::fs::read(path).map_err(|cause| {
                format!("{cause}; give nvme, ssd, hdd, object-store, or a file that `drawlot calibrate` wrote")
            })?;
            let model = DeviceModel::parse(&file)?;
            Ok(CostModel::new(model.latency / model.queue_depth as f64, model.bandwidth))
        }
    }
}
