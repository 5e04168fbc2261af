//! The columns that castiron is timed on, and the ways of timing them.

pub mod chart;
pub mod cliffs;
pub mod data;
pub mod drop_in;
pub mod everyday;
pub mod instructions;
pub mod levels;
pub mod measure;
pub mod own_data;
mod real_text;
pub mod scaling;
pub mod structured;
pub mod workloads;

#[cfg(test)]
mod tests {
    #[test]
    fn both_sides_give_the_same_values_where_their_rules_agree() {
        let all = [crate::workloads::workloads(2000), crate::everyday::workloads(2000)].concat();
        all.iter().for_each(crate::workloads::Workload::check_values);
    }
}
