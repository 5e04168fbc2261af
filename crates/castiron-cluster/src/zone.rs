//! The session time zone. Our casts carry it in the plan, but DataFusion's own functions take it from
//! the session in which they are made, on the client and on each worker.

use std::sync::Arc;

use datafusion::arrow::array::{Array, make_array};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::{Result, plan_datafusion_err};
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
};
use datafusion_distributed::DistributedExt;
use tonic::codegen::http::{HeaderMap, HeaderName};

const HEADER: HeaderName = HeaderName::from_static("x-castiron-time-zone");

/// DataFusion 55 reads a column of text in the session's zone, but returns it without the zone that it promised.
#[derive(Debug, PartialEq, Eq, Hash)]
struct WithPromisedZone(ScalarUDF);

impl ScalarUDFImpl for WithPromisedZone {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn signature(&self) -> &Signature {
        self.0.signature()
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        self.0.return_type(types)
    }

    fn with_updated_config(&self, config: &ConfigOptions) -> Option<ScalarUDF> {
        Some(Self(self.0.inner().with_updated_config(config)?).into())
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let promised = args.return_type().clone();
        Ok(match self.0.inner().invoke_with_args(args)? {
            ColumnarValue::Array(instants) => ColumnarValue::Array(make_array(
                instants.into_data().into_builder().data_type(promised).build()?,
            )),
            scalar => scalar,
        })
    }
}

/// Comes before any zone is set.
pub fn repair_functions(state: &mut SessionState) -> Result<()> {
    let faulty = state
        .scalar_functions()
        .values()
        .filter(|function| function.name().starts_with("to_timestamp"));
    let repaired: Vec<ScalarUDF> =
        faulty.map(|function| WithPromisedZone(function.as_ref().clone()).into()).collect();
    repaired.into_iter().try_for_each(|function| state.register_udf(Arc::new(function)).map(drop))
}

/// Does what `SET timezone` does.
pub fn set(state: &mut SessionState, zone: &str) -> Result<()> {
    state.config_mut().options_mut().execution.time_zone = Some(zone.into());
    castiron_datafusion::renew_functions(state)
}

/// Has the session's zone, as it is now, go with each request to a worker.
pub fn send(state: &mut SessionState) -> Result<()> {
    let Some(zone) = &state.config_options().execution.time_zone else { return Ok(()) };
    let value = zone.parse().map_err(|_| plan_datafusion_err!("{zone:?} is no time zone"))?;
    state.set_distributed_passthrough_headers(HeaderMap::from_iter([(HEADER, value)]))
}

pub fn receive(state: &mut SessionState, headers: &HeaderMap) -> Result<()> {
    let Some(zone) = headers.get(HEADER).and_then(|value| value.to_str().ok()) else {
        return Ok(());
    };
    repair_functions(state)?;
    set(state, zone)?;
    // A worker asks others for the stages below its own.
    send(state)
}
