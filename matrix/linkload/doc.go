// Package linkload finds the fewest long-lived TCP flows that give chosen links a
// target utilisation or loss rate. It follows He, Dovrolis and Ammar, "A Methodology
// for the Optimal Configuration of TCP Traffic in Network Simulations under Link
// Load Constraints", "He" below.
//
// The rate of one flow follows from the targets on its path (He eqs. 1, 8 and 9),
// so the numbers of flows between the pairs of nodes are the variables of a linear
// program (eqs. 5 to 7). The paper rounds its solution, and that is what
// [Options.Paper] does. By default [Solve] goes on:
//
//  1. Its model also counts acknowledgments and transmission times, and prefers
//     flows whose rate is steady.
//  2. It repairs the rounding by a search over whole flows and their windows.
//  3. Given an engine, it simulates the result, corrects the model by what it
//     measured, and repairs again.
//
// Where no flows can meet a [Spec], the error is an [InfeasibleError], which holds
// the nearest spec that can be met.
package linkload
