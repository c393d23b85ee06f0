% The shortest round trip through a directed graph, given as node(X) and edge(X, Y, Length).
1 { next(X, Y) : edge(X, Y, _) } 1 :- node(X).
1 { next(X, Y) : edge(X, Y, _) } 1 :- node(Y).
reached(Y) :- next(0, Y).
reached(Y) :- next(X, Y), reached(X).
:- node(X), not reached(X).
#minimize { Length, X, Y : next(X, Y), edge(X, Y, Length) }.
#show next/2.
