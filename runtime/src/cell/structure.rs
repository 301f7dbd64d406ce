//! What can be told of equations from which variables each names: which decides which, and in what order.

use super::algebra::NONE;

/// Equations, each paired with a variable of its own.
///
/// One that is added is never dropped for a later one, though it may be handed another variable. So adding wishes
/// strongest first keeps the best set that can be met together, and leaves the weakest variables to the equations.
pub struct Matching {
    /// The variables of each equation, laid end to end.
    named: Vec<u32>,
    starts: Vec<u32>,
    /// By variable, its equation or [`NONE`].
    owners: Vec<u32>,
    /// By variable, the last search that reached it. One that failed leaves [`DECIDED`].
    marks: Vec<u32>,
    searches: u32,
    /// The variables that a search has reached, each with the position of the one whose equation names it.
    reached: Vec<(u32, u32)>,
}

/// The equations so far leave this variable no freedom, and no later one can change that.
const DECIDED: u32 = u32::MAX;

impl Matching {
    pub fn new(variables: usize) -> Self {
        let (owners, marks) = (vec![NONE; variables], vec![0; variables]);
        Self { named: Vec::new(), starts: vec![0], owners, marks, searches: 0, reached: Vec::new() }
    }

    /// Adds an equation, which is numbered next, unless the others already decide all of its variables.
    pub fn add(&mut self, variables: &[u32]) -> bool {
        let Some(mut position) = self.search(variables) else { return false };
        loop {
            let (variable, from) = self.reached[position];
            let Some(&(given_up, _)) = self.reached.get(from as usize) else {
                self.owners[variable as usize] = self.starts.len() as u32 - 1;
                break;
            };
            self.owners[variable as usize] = self.owners[given_up as usize];
            position = from as usize;
        }
        self.named.extend(variables);
        self.starts.push(self.named.len() as u32);
        true
    }

    /// Whether any of these variables can still move.
    pub fn has_freedom(&mut self, variables: &[u32]) -> bool {
        self.search(variables).is_some()
    }

    /// Looks breadth first for a variable without an equation, and gives its position among those reached.
    fn search(&mut self, variables: &[u32]) -> Option<usize> {
        self.searches += 1;
        self.reached.clear();
        let (mut next, mut from) = (variables, NONE);
        loop {
            for &variable in next {
                let mark = &mut self.marks[variable as usize];
                if *mark < self.searches {
                    *mark = self.searches;
                    self.reached.push((variable, from));
                    if self.owners[variable as usize] == NONE {
                        return Some(self.reached.len() - 1);
                    }
                }
            }
            from = from.wrapping_add(1);
            let Some(&(variable, _)) = self.reached.get(from as usize) else { break };
            let equation = self.owners[variable as usize] as usize;
            next = &self.named[self.starts[equation] as usize..self.starts[equation + 1] as usize];
        }
        self.reached.iter().for_each(|&(variable, _)| self.marks[variable as usize] = DECIDED);
        None
    }

    /// The equation that decides a variable.
    pub fn owner(&self, variable: u32) -> Option<usize> {
        Some(self.owners[variable as usize]).filter(|&it| it != NONE).map(|it| it as usize)
    }

    /// The variables that the equation of this one names.
    fn sources(&self, variable: u32) -> &[u32] {
        self.owner(variable).map_or(&[], |it| &self.named[self.starts[it] as usize..self.starts[it + 1] as usize])
    }

    /// Gives the smallest groups of variables that must be found together, each after all that it needs (Tarjan).
    pub fn for_each_block(&self, mut visit: impl FnMut(&[u32])) {
        const DONE: u32 = NONE - 1;
        // For a variable on the stack, the lowest position there that it is known to lead to.
        let mut lowest = vec![NONE; self.owners.len()];
        let (mut stack, mut path): (Vec<u32>, Vec<(u32, u32, usize)>) = (Vec::new(), Vec::new());
        for root in 0..self.owners.len() as u32 {
            let mut entering = Some(root).filter(|_| lowest[root as usize] == NONE);
            loop {
                if let Some(variable) = entering.take() {
                    lowest[variable as usize] = stack.len() as u32;
                    path.push((variable, stack.len() as u32, 0));
                    stack.push(variable);
                }
                let Some((variable, position, next)) = path.last_mut() else { break };
                match self.sources(*variable).get(*next) {
                    Some(&source) if lowest[source as usize] == NONE => entering = Some(source),
                    Some(&source) => {
                        lowest[*variable as usize] = lowest[*variable as usize].min(lowest[source as usize]);
                        *next += 1;
                    }
                    None => {
                        if lowest[*variable as usize] == *position {
                            visit(&stack[*position as usize..]);
                            stack.drain(*position as usize..).for_each(|member| lowest[member as usize] = DONE);
                        }
                        path.pop();
                    }
                }
            }
        }
    }
}
