(** Scenarios, behaviours and games. Parties, inputs and outcomes are numbered from 0. *)

From Coq Require Import Reals List.
Import ListNotations.
Open Scope R_scope.

(** For each party, the number of outcomes of each of its inputs. That of CHSH is [[2; 2]; [2; 2]]. *)
Definition scenario := list (list nat).

Definition party_count (s : scenario) : nat := length s.
Definition input_count (s : scenario) (party : nat) : nat := length (nth party s []).
Definition outcome_count (s : scenario) (party input : nat) : nat := nth input (nth party s []) O.

(** [P [a; b] [x; y]] is the probability P(a, b | x, y), and likewise for more parties.
    It means nothing for an outcome or an input that the scenario lacks. *)
Definition behaviour := list nat -> list nat -> R.

(** [Term c [a; b] [x; y]] is c P(a, b | x, y). A game is a sum of terms, divided by one integer. *)
Record term := Term { factor : Z; outcomes : list nat; inputs : list nat }.
Record game := Game { divisor : Z; terms : list term }.

Definition add_up (numbers : list R) : R := fold_right Rplus 0 numbers.

Definition game_score (G : game) (P : behaviour) : R :=
  add_up (map (fun t => IZR (factor t) * P (outcomes t) (inputs t)) (terms G)) / IZR (divisor G).

(** Some allowed behaviour scores at least [low], and none scores more than [high]. *)
Definition maximum_between (allowed : behaviour -> Prop) (G : game) (low high : R) : Prop :=
  (exists P, allowed P /\ low <= game_score G P) /\ (forall P, allowed P -> game_score G P <= high).

(** None scores less than [low], and some scores at most [high]. *)
Definition minimum_between (allowed : behaviour -> Prop) (G : game) (low high : R) : Prop :=
  (forall P, allowed P -> low <= game_score G P) /\ (exists P, allowed P /\ game_score G P <= high).

(** * Shorthands

    Each is a list of terms. In a correlator, outcome 0 stands for +1 and outcome 1 for -1. *)

(** c P(a, b | x, y) *)
Definition joint (c : Z) (outcomes inputs : list nat) : list term := [Term c outcomes inputs].

(** Puts one more party in front, with the outcome a for the input x. *)
Definition preceded (a x : nat) : list term -> list term :=
  map (fun t => Term (factor t) (a :: outcomes t) (x :: inputs t)).

(** What a marginal asks of one party. An absent party is summed over its outcomes at its input 0.
    [marginal s c [Outcome a x; Absent]] is c P_A(a | x), and [marginal s c [Absent; Observable y]] is c <B_y>. *)
Inductive asked := Outcome (a x : nat) | Observable (x : nat) | Absent.

Fixpoint marginal (s : scenario) (c : Z) (parties : list asked) : list term :=
  match parties with
  | [] => [Term c [] []]
  | Outcome a x :: others => preceded a x (marginal (tl s) c others)
  | Observable x :: others => preceded 0 x (marginal (tl s) c others) ++ preceded 1 x (marginal (tl s) (- c) others)
  | Absent :: others => flat_map (fun a => preceded a 0 (marginal (tl s) c others)) (seq 0 (outcome_count s 0 0))
  end.

(** c <A_x B_y ...>. Nobody is absent, so it needs no scenario. *)
Definition correlator (c : Z) (inputs : list nat) : list term := marginal [] c (map Observable inputs).

(** c E(x, y): Bob's expectation value, where Alice has one outcome. *)
Definition expectation (c : Z) (x y : nat) : list term := marginal [] c [Outcome 0 x; Observable y].

(** c, times probabilities that sum to 1. *)
Definition constant (s : scenario) (c : Z) : list term := marginal s c (map (fun _ => Absent) s).
