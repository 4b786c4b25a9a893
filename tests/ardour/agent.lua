-- Runs in a headless Ardour: takes a line of Lua at a time, and answers when it is done.
function pause(seconds) ARDOUR.LuaAPI.usleep(math.floor(seconds * 1000000)) end

-- JACK drops a client that is late, which Ardour may be as it starts.
function open_session(folder, rate)
    for _ = 1, 5 do
        assert(AudioEngine:set_backend("JACK", "ardour", ""))
        local opened = io.open(folder .. "/song.ardour") and load_session(folder, "song") or create_session(folder, "song", rate)
        pause(1)
        if opened and AudioEngine:running() then return end
        print("Ardour was dropped")
        close_session()
    end
    error("Ardour cannot stay on JACK")
end

function add_midi_track(name)
    local one_port = ARDOUR.ChanCount(ARDOUR.DataType("midi"), 1)
    local last, mode = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
    return Session:new_midi_track(one_port, one_port, false, ARDOUR.PluginInfo(), nil, nil, 1, name, last, mode, true):front()
end

function roll()
    Session:request_roll(ARDOUR.TransportRequestSource.TRS_UI)
    while not Session:transport_rolling() do pause(0.05) end
end

function record(track)
    track:rec_enable_control():set_value(1, PBD.GroupControlDisposition.NoGroup)
    pause(0.5)
    Session:maybe_enable_record(false)
    roll()
end

function stop_and_close(track)
    Session:request_stop(false, false, ARDOUR.TransportRequestSource.TRS_UI)
    while track:playlist():n_regions() == 0 do pause(0.05) end
    pause(0.5)
    track:rec_enable_control():set_value(0, PBD.GroupControlDisposition.NoGroup)
    pause(0.5)
    Session:save_state("", false, false, false, false, false)
    close_session()
end

for line in io.lines() do
    assert(load(line))()
    print("\nDONE")
    io.flush()
end
close_session()
