k = (0:39)';
m = [mod(k, 7) + 0.5, mod(k .* k, 11)];
val = m';
save -v4 version4.mat val
data.label = {'a'; 'b'};
data.fsample = 250;
data.trial = {m', m(1:30, :)'};
data.time = {k' / 250, k(1:30)' / 250};
data.sampleinfo = [1 40; 41 70];
data.elec.chanpos = ones(64, 3);
save -v7 fieldtrip.mat data
