//! The policy in force: a saved one, with the capacities that were changed since.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use lossnet::{Policy, Pool};
use sha2::{Digest, Sha256};

use crate::ledger::Ledger;
use crate::problem::{Answer, Code};

/// The policy as it was loaded, and the capacities that an operator has set since.
#[derive(Clone)]
pub struct ActivePolicy {
    pub saved: Policy,
    /// Its file, which all who ask for it share.
    pub text: Arc<str>,
    /// They outlast a new policy: a pool cut for broken hardware must not come back with a refit.
    pub capacities: BTreeMap<String, Option<u64>>,
}

impl ActivePolicy {
    pub fn new(saved: Policy, capacities: BTreeMap<String, Option<u64>>) -> Answer<Self> {
        let text =
            lossnet_io::policy_json(&saved).map_err(|error| Code::BadInput.because(error))?;
        Ok(Self { saved, text: text.into(), capacities })
    }

    /// Chooses the policy to start with. The file takes over if it has changed since the last
    /// start. Otherwise the ledger's policy stands, which may have been loaded over HTTP since.
    /// Also returns whether the policy chosen differs from the file's.
    pub fn at_start(file: &Path, given: Policy, ledger: &Ledger) -> Answer<(Self, bool)> {
        let digest =
            Sha256::digest(std::fs::read(file).map_err(|error| Code::BadInput.because(error))?)
                .to_vec();
        let same_file = ledger.setting("started_with")?.as_ref() == Some(&digest);
        let mut active = Self::new(given, ledger.json_setting("capacities")?.unwrap_or_default())?;
        let stored =
            ledger.setting::<String>("policy")?.filter(|text| same_file && **text != *active.text);
        if let Some(text) = &stored {
            let saved = lossnet_io::parse_policy("its policy", text)
                .map_err(|error| Code::BadInput.because(error))?;
            active = Self::new(saved, active.capacities)?;
        }
        ledger.set_policy(&active.text)?;
        ledger.set("started_with", digest)?;
        Ok((active, stored.is_some()))
    }

    /// The saved policy with those capacities applied.
    pub fn in_force(&self) -> Answer<Policy> {
        let pools = self.saved.model().pools().iter();
        let changed =
            pools.filter_map(|pool| Some((pool.name.as_str(), *self.capacities.get(&pool.name)?)));
        let policy = self.saved.with_capacities(changed)?;
        // The first reading of prices solves a linear program, for which no decision should wait.
        lossnet::fluid_bound(policy.model());
        Ok(policy)
    }

    /// The pools whose set capacity decides that of `pool`: itself, and any on the same machines.
    pub fn setting(&self, pool: &Pool) -> Vec<String> {
        let kind = |pool: &Pool| pool.on.as_ref().map(|on| on.machines.name.clone());
        if pool.on.is_none() {
            return Vec::from_iter(self.capacities.get(&pool.name).map(|_| pool.name.clone()));
        }
        let set = self
            .saved
            .model()
            .pools()
            .iter()
            .filter(|other| self.capacities.contains_key(&other.name));
        set.filter(|other| kind(other) == kind(pool)).map(|other| other.name.clone()).collect()
    }

    /// Writes what differs from the policy `before`.
    pub fn store(&self, before: &Self, ledger: &Ledger) -> Answer<()> {
        if !Arc::ptr_eq(&self.text, &before.text) {
            ledger.set_policy(&self.text)?;
        }
        Ok(ledger.set_json("capacities", &self.capacities)?)
    }
}
