//! Runs the kernel for a pair of flat types. Each thread keeps the kernels that it planned last.

use std::cell::RefCell;

use arrow_array::{Array, ArrayRef, new_null_array};
use arrow_cast::CastOptions;
use arrow_schema::DataType;
use castiron::internal::ArrowKernel;

use crate::{declined, pairs};

/// A kernel works on 64 rows at a time, so arrow-cast is quicker for a few.
const LEAST_ROWS: usize = 32;
/// The first rows of an array, which tell whether the kernel is worth running on it.
const SAMPLE_ROWS: usize = 64;
/// Beside so many rows, a sample costs nothing.
const ALWAYS_SAMPLED: usize = 1 << 16;
const MOST_PLANS: usize = 64;

thread_local! {
    /// The last one used comes last.
    static PLANS: RefCell<Vec<Plan>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn cast(array: &dyn Array, to: &DataType, options: &CastOptions) -> Option<ArrayRef> {
    let from = array.data_type();
    if array.len() < LEAST_ROWS
        || (to.is_string() && !pairs::has_default_format(from, &options.format_options))
    {
        return None;
    }
    let with_plans = |plans: &RefCell<Vec<Plan>>| {
        let mut plans = plans.try_borrow_mut().ok()?;
        find_or_plan(&mut plans, from, to)?.apply(array, options)
    };
    // A thread that is ending has no plans.
    PLANS.try_with(with_plans).ok()?
}

fn find_or_plan<'a>(
    plans: &'a mut Vec<Plan>,
    from: &DataType,
    to: &DataType,
) -> Option<&'a mut Plan> {
    if let Some(index) = plans.iter().rposition(|plan| plan.from == *from && plan.to == *to) {
        plans[index..].rotate_left(1);
    } else {
        if plans.len() == MOST_PLANS {
            plans.remove(0);
        }
        let kernel = plan_kernel(from, to);
        plans.push(Plan { from: from.clone(), to: to.clone(), kernel, was_declined: false });
    }
    plans.last_mut()
}

fn plan_kernel(from: &DataType, to: &DataType) -> Option<ArrowKernel> {
    let kernel = ArrowKernel::new(from, to, pairs::zone(from).or(pairs::zone(to))).ok()?;
    // arrow-cast may refuse the pair. Without its feature `chrono-tz`, it does not know `UTC`.
    arrow_cast::cast(&new_null_array(from, 1), to).ok()?;
    Some(kernel)
}

struct Plan {
    from: DataType,
    to: DataType,
    kernel: Option<ArrowKernel>,
    /// Whether the kernel declined most of the last array, as it then will of the next.
    was_declined: bool,
}

impl Plan {
    fn apply(&mut self, array: &dyn Array, options: &CastOptions) -> Option<ArrayRef> {
        let kernel = self.kernel.as_ref()?;
        if self.was_declined || array.len() >= ALWAYS_SAMPLED {
            let sample = array.slice(0, array.len().min(SAMPLE_ROWS));
            if declined::are_most(&sample, &kernel.apply(&sample).ok()?) {
                return None;
            }
        }
        let result = kernel.apply(array).ok()?;
        self.was_declined = declined::are_most(array, &result);
        if self.was_declined {
            return None;
        }
        declined::fill_in(array, result, options).ok()
    }
}
