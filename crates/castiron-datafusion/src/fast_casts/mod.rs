//! Runs DataFusion's own casts through `castiron-arrow`, which changes no answer.
//!
//! The rule runs last, on the physical plan, so every choice of the optimizer has been made by then.

mod expression;
mod nodes;
mod scans;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::{ChildrenPropertiesMode, ExecutionPlan, ReplaceChildrenOptions};

#[derive(Debug)]
pub(crate) struct FastCasts;

impl PhysicalOptimizerRule for FastCasts {
    fn optimize(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        _: &ConfigOptions,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        rewrite(&plan)
    }

    fn name(&self) -> &str {
        "castiron_fast_casts"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// Each node is made anew over its old inputs, and so from the orderings that it was planned for.
#[recursive::recursive]
fn rewrite(plan: &Arc<dyn ExecutionPlan>) -> Result<Arc<dyn ExecutionPlan>> {
    // A wrapper passes for the node inside it, and would be lost with that node.
    let renewed = if plan.downcast_delegate().is_some() { None } else { nodes::renew(&**plan) };
    let plan = match renewed {
        Some(renewed) if has_same_output(&**plan, &*renewed) => renewed,
        _ => Arc::clone(plan),
    };
    let inputs = plan.children().into_iter().map(rewrite).collect::<Result<Vec<_>>>()?;
    if inputs.iter().zip(plan.children()).all(|(new, old)| Arc::ptr_eq(new, old)) {
        return Ok(plan);
    }
    plan.replace_children(inputs, ReplaceChildrenOptions::new(ChildrenPropertiesMode::Keep))
}

/// A node whose input is sorted or partitioned by a cast does not know the fast one as that cast.
/// The two print alike, so orderings and partitionings are compared as text.
fn has_same_output(old: &dyn ExecutionPlan, new: &dyn ExecutionPlan) -> bool {
    let facts = |plan: &dyn ExecutionPlan| {
        let properties = plan.properties();
        let orderings = properties.eq_properties.oeq_class().to_string();
        let partitioning = properties.partitioning.to_string();
        (plan.schema(), orderings, partitioning, properties.emission_type, properties.boundedness)
    };
    facts(old) == facts(new)
}
